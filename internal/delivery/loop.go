package delivery

import (
	"cmp"
	"context"
	"errors"
	"syscall"
	"time"

	"github.com/cenkalti/backoff/v5"
	"golang.org/x/time/rate"

	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks"
)

const (
	minBackoff        = 200 * time.Millisecond
	defaultMaxBackoff = 15 * time.Second
	// misconfiguredWait applies when only a person can help.
	misconfiguredWait = 15 * time.Minute
	refreshEvery      = time.Minute
)

// A loop is the goroutine of a delivery, and what that alone uses.
//
// Its methods take two contexts. When running ends, no further try begins. When
// trying ends, so does the try that is under way.
type loop struct {
	*Delivery
	Options

	limits  sinks.Limits
	pace    *rate.Limiter
	backoff backoff.ExponentialBackOff
	// batchSize is the most events of a batch. It is halved to find one that is refused.
	batchSize int
	// repeatSize, if it is not 0, is the size of a batch that is to be sent again.
	repeatSize int

	schedule schedule
	// dueEnd is the number after the last event whose turn has come.
	dueEnd uint64
}

func newLoop(d *Delivery) *loop {
	limits := d.sink.Limits()
	return &loop{
		Delivery: d, Options: d.group.opts, limits: limits, batchSize: limits.Events,
		pace: rate.NewLimiter(rate.Every(limits.Every), max(1, limits.Burst)),
		backoff: backoff.ExponentialBackOff{
			InitialInterval: minBackoff, MaxInterval: cmp.Or(limits.MaxBackoff, defaultMaxBackoff),
			Multiplier: 1.6, RandomizationFactor: 0.2,
		},
	}
}

func (l *loop) run(running, trying context.Context) {
	queue := l.Store.Queue(l.name)
	l.tracker.next.Store(queue.Cursor)
	if resumer, ok := l.sink.(sinks.Resumer); ok {
		resumer.Resume(queue.Memo)
	}
	if l.keepsSchedule() {
		l.resumeSchedule(queue)
	}
	var refreshDue <-chan time.Time
	refresher, refreshes := l.sink.(sinks.Refresher)
	if refreshes {
		ticker := time.NewTicker(refreshEvery)
		defer ticker.Stop()
		refreshDue = ticker.C
		l.refresh(trying, refresher)
	}
	for running.Err() == nil {
		if l.Waiting() > 0 {
			signal(l.committed)
		}
		select {
		case <-running.Done():
		case <-refreshDue:
			l.refresh(trying, refresher)
		case <-l.committed:
			// What arrives during the wait joins the batch, which makes a digest.
			if l.Waiting() > 0 && l.awaitTurn(running) && l.pace.Wait(running) == nil {
				l.try(running, trying)
			}
		}
	}
}

// try sends one batch, and waits out a failure.
func (l *loop) try(running, trying context.Context) {
	first, batch, err := l.nextBatch()
	if err == nil && len(batch) == 0 {
		return
	}
	if err == nil && !l.beginTry(running, first, len(batch)) {
		return
	}
	select {
	case <-l.tryAgain: // This is the try that was asked for.
	default:
	}
	var receipt sinks.Receipt
	if err == nil {
		receipt, err = l.sink.Send(trying, batch)
	}
	failure := failureOf(err)
	switch {
	case err == nil && receipt.Count == 0:
		l.Committer.AdvanceNow(running, l.name, store.Cursor{Next: first, Memo: receipt.Memo})
	case err == nil:
		l.passDelivered(trying, first, receipt)
		l.tracker.delivered(receipt.Count)
	case failure.Partial:
		l.passDelivered(trying, first, receipt)
		l.tracker.deliveredToSome(receipt.Count, failure.Message)
	case trying.Err() != nil:
		// The delivery was cancelled, which is no fault of the sink.
	case l.OnBrokenPipe != nil && errors.Is(err, syscall.EPIPE):
		l.OnBrokenPipe()
		l.stop()
	case failure.Kind != sinks.Refused:
		l.prepareRetry(running, receipt.Count, err)
	case receipt.Count > 1:
		l.tracker.refused(failure.Message)
		l.batchSize = receipt.Count / 2
	default:
		if err := l.setAside(first, batch[0], failure.Message); err != nil {
			l.prepareRetry(running, receipt.Count, err)
		}
	}
}

// nextBatch returns the events of the next try, and the number of the first.
func (l *loop) nextBatch() (first uint64, batch []sinks.Encoded, err error) {
	size := cmp.Or(l.repeatSize, l.batchSize)
	l.repeatSize = 0
	first, lines, err := l.Store.Read(l.name, l.tracker.next.Load(), size, l.limits.Bytes)
	if err != nil {
		return first, nil, err
	}
	batch = make([]sinks.Encoded, len(lines))
	for i, line := range lines {
		batch[i] = line
	}
	l.Redact(batch)
	return first, batch, nil
}

// failureOf returns the failure that an error is. Any other counts as transient.
func failureOf(err error) sinks.Failure {
	if failure, ok := errors.AsType[*sinks.Failure](err); ok {
		return *failure
	}
	return sinks.Failure{Kind: sinks.Transient}
}

// passDelivered moves the cursor past the events of a receipt.
func (l *loop) passDelivered(trying context.Context, first uint64, receipt sinks.Receipt) {
	next := first + uint64(receipt.Count)
	if l.keepsSchedule() {
		l.schedule = schedule{LastSent: time.Now()}
		l.storeSchedule(trying, next) // If the wait is cut short, it is still stored.
	}
	l.advance(next, receipt.Memo)
	l.batchSize = min(2*l.batchSize, l.limits.Events)
}

func (l *loop) advance(next uint64, memo []byte) {
	l.Committer.Advance(l.name, store.Cursor{Next: next, Memo: memo})
	l.tracker.next.Store(next)
	l.backoff.Reset()
}

// setAside keeps an event that the receiver refuses until a resend, and passes it.
func (l *loop) setAside(number uint64, event sinks.Encoded, reply string) error {
	path, err := l.Store.Reject(l.name, event, reply)
	if errors.Is(err, store.ErrTemporary) {
		l.Log.Error("an event was refused, and there is no state folder to keep it in", "sink", l.name, "reply", reply)
	} else if err != nil {
		return err
	}
	l.tracker.rejected(reply, path)
	l.advance(number+1, nil)
	return nil
}

// prepareRetry waits out the failure of a try at so many events. TryAgain ends any wait.
func (l *loop) prepareRetry(running context.Context, attempted int, err error) {
	if l.limits.RepeatBatch {
		l.repeatSize = attempted
	}
	wait := l.backoff.NextBackOff()
	next := failing
	switch failure := failureOf(err); {
	case failure.Kind == sinks.Misconfigured:
		next = misconfigured
		wait = misconfiguredWait
	case failure.RetryAfter > 0:
		wait = max(failure.RetryAfter, minBackoff)
	}
	l.tracker.failed(err, next, wait)
	select {
	case <-time.After(wait):
	case <-l.tryAgain:
	case <-running.Done():
	}
}

// refresh has the sink repeat the alerts that still fire.
func (l *loop) refresh(trying context.Context, refresher sinks.Refresher) {
	receipt, err := refresher.Refresh(trying, l.IsAbsenceRule)
	if receipt.Memo != nil {
		l.Committer.Advance(l.name, store.Cursor{Next: l.tracker.next.Load(), Memo: receipt.Memo})
	}
	switch {
	case err != nil && trying.Err() == nil:
		l.tracker.failed(err, failing, refreshEvery)
	case err == nil && l.Waiting() == 0:
		l.tracker.refreshed()
	}
}
