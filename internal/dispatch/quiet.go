package dispatch

import (
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/deadline"
	"github.com/logkarp/logkarp/internal/hours"
	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks/event"
)

const (
	// quietSuffix makes the name of a sink's second queue. No sink's name has a control character.
	quietSuffix = "\tquiet"
	// alertPrefix starts the key that says that an alert waits in such a queue.
	alertPrefix = "quiet/"

	// One commit moves at most so much.
	maxMovedEvents, maxMovedBytes = 20_000, 4 << 20
	// awaitCommit is the wait for events that are yet to be stored.
	awaitCommit = 50 * time.Millisecond
)

// QuietQueue returns the name of the queue in which a sink's events wait during its quiet hours.
func QuietQueue(sink string) string { return sink + quietSuffix }

// IsQuietQueue reports whether a queue is one of those.
func IsQuietQueue(name string) bool { return strings.HasSuffix(name, quietSuffix) }

// quietQueues holds events back during quiet hours. They wait in a second queue,
// so that critical ones can pass them, and are moved to the sink's own afterwards.
type quietQueues struct {
	opts Options
	// weeks has the quiet hours of the sinks that have any.
	weeks map[string]*hours.Week
	// waiting has the queues that hold events, by sink.
	waiting   map[string]*quietQueue
	queueSize int64
}

type quietQueue struct {
	// next is the number of the first event that has not been moved, and end is
	// that of the next to come. Both count what is yet to be stored.
	next, end uint64
	// alerts has the store keys of the open alerts in it. Their recovered must not overtake them.
	alerts map[string]bool
	// overflowing is set once it has become too large to wait for the morning.
	overflowing bool
}

func newQuietQueues(opts Options) *quietQueues {
	q := &quietQueues{opts: opts, waiting: map[string]*quietQueue{}}
	for name := range opts.Store.Queues() {
		if sink, ok := strings.CutSuffix(name, quietSuffix); ok {
			q.of(sink)
		}
	}
	for key := range opts.Saved {
		if rest, ok := strings.CutPrefix(key, alertPrefix); ok {
			sink, _, _ := strings.Cut(rest, "\t")
			q.of(sink).alerts[key] = true
		}
	}
	return q
}

// of returns a sink's queue. Once it is known, it stays, because only it counts what is yet to be stored.
func (q *quietQueues) of(sink string) *quietQueue {
	if q.waiting[sink] == nil {
		stored := q.opts.Store.Queue(QuietQueue(sink))
		q.waiting[sink] = &quietQueue{next: stored.Cursor, end: stored.End, alerts: map[string]bool{}}
	}
	return q.waiting[sink]
}

func (q *quietQueues) use(cfg *configs.Config) {
	q.queueSize = int64(cfg.MaxQueueSize)
	q.weeks = map[string]*hours.Week{}
	for _, sink := range cfg.Sinks {
		zone, err := stamp.LoadZone(sink.TimeZone)
		if len(sink.QuietHours) == 0 || err != nil { // If the zone's file has gone, it is better to wake someone.
			continue
		}
		q.weeks[sink.Name] = hours.NewWeek(zone)
		for _, text := range sink.QuietHours {
			_ = q.weeks[sink.Name].Add(text) // It was validated with the config.
		}
	}
}

func (q *quietQueues) isQuiet(sink string, now time.Time) bool {
	week := q.weeks[sink]
	return week != nil && week.Holds(now)
}

// queueFor returns the name of the queue that an event for a sink is about to be added to.
func (q *quietQueues) queueFor(sink string, e *event.Event, now time.Time) string {
	// While the night's events are being moved, newer ones line up behind them.
	if queue := q.waiting[sink]; !q.isQuiet(sink, now) && (queue == nil || queue.next == queue.end) {
		return sink
	}
	queue := q.of(sink)
	alert := func() string { return alertPrefix + sink + "\t" + e.AlertKey() }
	switch {
	case e.Kind == event.KindRecovered:
		if !queue.alerts[alert()] {
			return sink
		}
	case e.Severity == configs.SeverityCritical:
		return sink
	case e.OpensAlert():
		queue.alerts[alert()] = true
		q.opts.Pending().Put(alert(), []byte{1})
	}
	queue.end++
	return QuietQueue(sink)
}

// release moves the events whose quiet hours are over, or with all every one. It
// returns when it is next due, or the zero time.
func (q *quietQueues) release(now time.Time, all bool) (next time.Time) {
	for sink, queue := range q.waiting {
		if queue.next == queue.end {
			continue
		}
		q.checkSize(sink, queue)
		due := now.Truncate(time.Minute).Add(time.Minute)
		if all || queue.overflowing || !q.isQuiet(sink, now) {
			q.move(sink, queue)
			due = now.Add(awaitCommit)
		}
		next = deadline.Earlier(next, due)
	}
	return next
}

// checkSize notices a queue that would soon take the room of the others.
func (q *quietQueues) checkSize(sink string, queue *quietQueue) {
	stored := q.opts.Store.Queue(QuietQueue(sink))
	if !queue.overflowing && stored.Cursor == queue.next && stored.Bytes > q.queueSize/4 {
		queue.overflowing = true
		q.opts.Log.Warn("the events that wait for the end of quiet_hours take a quarter of max_queue_size, and are sent now", "sink", sink)
	}
}

func (q *quietQueues) move(sink string, queue *quietQueue) {
	first, events, err := q.opts.Store.Read(QuietQueue(sink), queue.next, maxMovedEvents, maxMovedBytes)
	if err != nil {
		q.opts.Log.Error("cannot read the events that have waited for the end of quiet_hours", "sink", sink, "error", err)
	}
	if len(events) == 0 {
		return
	}
	pending := q.opts.Pending()
	for _, encoded := range events {
		pending.Add(sink, encoded, q.queueSize)
	}
	queue.next = first + uint64(len(events))
	pending.Advance(QuietQueue(sink), store.Cursor{Next: queue.next})
	if queue.next == queue.end {
		for key := range queue.alerts {
			pending.Put(key, nil)
		}
		clear(queue.alerts)
		queue.overflowing = false
	}
}
