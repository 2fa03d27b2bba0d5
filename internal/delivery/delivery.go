// Package delivery takes each sink through its queue. It has the one loop that
// batches, paces and retries, so that a sink only ever has to try once. All that
// it knows of a sink comes from the sink's limits, receipts and failures.
//
// Only committed events are sent, in order. The cursor passes an event only once
// the sink has taken it, or it has been refused and set aside.
package delivery

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks"
)

// retireGrace is how long a retired delivery may take to finish its try.
const retireGrace = time.Second

// A Delivery takes one sink through its queue. It is either started or discarded.
// Once started, it runs until it is retired or cancelled, and then closes the sink.
type Delivery struct {
	// OnBrokenPipe may be set before Start. A reader that has gone then ends the
	// delivery, which calls it. Otherwise that is a failure like any other.
	OnBrokenPipe func()

	group   *Group
	name    string
	sink    sinks.Sink
	tracker *tracker

	// holding is set at a stop if the waiting events stay queued for their digest.
	holding atomic.Bool

	// committed is signalled when the queue may have more events.
	committed chan struct{}
	// tryAgain is signalled to end the wait after a failure.
	tryAgain chan struct{}
	// stop lets a try that is under way finish, and cancel does not.
	stop, cancel context.CancelFunc
	done         chan struct{}
}

// New returns a delivery of the queue of that name, which has not started.
func (g *Group) New(name string, sink sinks.Sink) *Delivery {
	return &Delivery{
		group: g, name: name, sink: sink, tracker: g.trackerOf(name),
		committed: make(chan struct{}, 1), tryAgain: make(chan struct{}, 1), done: make(chan struct{}),
	}
}

// Discard frees a delivery that will not be started.
func (d *Delivery) Discard() {
	_ = d.sink.Close() // It has written nothing.
}

// Start starts the goroutine. It sends nothing until the last delivery of the same
// name has ended, and that one's cursor is stored.
func (d *Delivery) Start() {
	trying, cancel := context.WithCancel(context.Background())
	running, stop := context.WithCancel(trying)
	d.stop, d.cancel = stop, cancel
	predecessorDone := d.group.succeed(d)
	d.group.running.Go(func() {
		defer close(d.done)
		defer d.sink.Close()
		if predecessorDone != nil {
			<-predecessorDone
			if !d.group.opts.Committer.AdvanceNow(running, d.name, store.Cursor{}) {
				return
			}
		}
		newLoop(d).run(running, trying)
	})
}

// Retire ends a delivery that a reload has replaced or removed.
func (d *Delivery) Retire() {
	d.stop()
	time.AfterFunc(retireGrace, d.cancel)
}

// Cancel ends a delivery at once. The events of a try that is under way stay queued.
func (d *Delivery) Cancel() { d.cancel() }

// TryAgain ends the wait after a failure, whose cause may have been mended.
func (d *Delivery) TryAgain() { signal(d.tryAgain) }

// Committed tells the delivery of a transaction, and of how many events that has
// dropped from its queue.
func (d *Delivery) Committed(dropped uint64) {
	d.tracker.dropped(dropped)
	signal(d.committed)
}

// Waiting returns the number of events that the sink has not taken.
func (d *Delivery) Waiting() uint64 {
	q := d.group.opts.Store.Queue(d.name)
	next := max(q.Cursor, d.tracker.next.Load())
	return q.End - min(q.End, next)
}

// Stats returns what has become of the sink's events.
func (d *Delivery) Stats() Stats { return d.tracker.snapshot() }

// Drain waits until no event is waiting, or until ctx or the delivery has ended.
// It gives up with an error once the sink is found to be set up wrongly. It is for the
// end of the input: from then on, no event of the group waits for a digest.
func (d *Delivery) Drain(ctx context.Context) error {
	d.group.beginStop(true)
	if d.waitUnless(ctx, d.tracker.isMisconfigured) {
		return fmt.Errorf("sink %s: %s", d.name, d.Stats().LastError)
	}
	return nil
}

// DrainIfReachable is like Drain, but does not wait for a sink that is failing,
// unless that only refuses some events. It is for a stop: events that wait for a
// digest stay queued, unless the queue would be lost.
func (d *Delivery) DrainIfReachable(ctx context.Context) {
	d.group.beginStop(d.group.opts.Store.IsTemporary())
	d.waitUnless(ctx, func() bool { return d.holding.Load() || d.tracker.isUnreachable() })
}

func (d *Delivery) waitUnless(ctx context.Context, hopeless func() bool) (gaveUp bool) {
	for d.Waiting() > 0 {
		if hopeless() {
			return true
		}
		select {
		case <-ctx.Done():
			return false
		case <-d.done:
			return false
		case <-time.After(2 * time.Millisecond):
		}
	}
	return false
}

// signal wakes the reader of a channel that has room for one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
