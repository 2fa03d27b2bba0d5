package daemon

import (
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// repeatAfter spaces log lines about a trouble that goes on.
const repeatAfter = time.Minute

// A sinkRecord counts and logs what becomes of a sink's events. It belongs to
// the sink's name, and so lasts through reloads.
type sinkRecord struct {
	name string
	log  *slog.Logger
	next atomic.Uint64 // the first event that it has not taken

	mu          sync.Mutex
	counts      SinkStatus
	needsPerson bool
	// refusing is set from a refusal until the receiver accepts an event.
	refusing bool
	// troubleLogged is set once the log has told of the present trouble.
	troubleLogged bool

	failureLogged, dropLogged, rejectLogged time.Time
}

func (d *daemon) recordOf(sink string) *sinkRecord {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.records[sink] == nil {
		d.records[sink] = &sinkRecord{name: sink, log: d.log}
	}
	return d.records[sink]
}

// due reports whether it is time for another log line, and notes it if so.
func due(last *time.Time, every time.Duration) bool {
	if time.Since(*last) < every {
		return false
	}
	*last = time.Now()
	return true
}

func (r *sinkRecord) succeeded(events int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.counts.Delivered += uint64(events)
	r.endFailing()
}

// refreshed notes that the sink has repeated its alerts, if it has any. That
// does not show that it would accept a new event.
func (r *sinkRecord) refreshed() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.refusing {
		r.endFailing()
	}
}

func (r *sinkRecord) beginFailing(reason string) {
	if r.counts.FailingSince.IsZero() {
		r.counts.FailingSince = time.Now()
		r.failureLogged = time.Time{}
	}
	r.counts.LastError = reason
	r.counts.LastErrorTime = time.Now()
}

func (r *sinkRecord) endFailing() {
	if r.troubleLogged {
		r.log.Info("the sink works again", "sink", r.name, "failed_for", time.Since(r.counts.FailingSince).Round(time.Second))
	}
	r.counts.FailingSince = time.Time{}
	r.needsPerson = false
	r.refusing = false
	r.troubleLogged = false
}

func (r *sinkRecord) failed(err error, needsPerson bool, wait time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.beginFailing(err.Error())
	r.counts.Failures++
	r.needsPerson = needsPerson
	r.troubleLogged = true
	switch {
	case needsPerson:
		r.log.Error("the sink is set up wrongly; its events wait until you mend it and reload", "sink", r.name, "error", err, "retry_in", wait)
	case !due(&r.failureLogged, repeatAfter):
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT):
		r.log.Error("the disk is full; the sink is paused, and will resume by itself", "sink", r.name, "error", err)
	default:
		r.log.Warn("delivery failed; the events wait, and it is tried again", "sink", r.name, "error", err, "retry_in", wait.Round(100*time.Millisecond))
	}
}

// refused notes that the receiver objects to a batch. A wrong setting can look
// the same, so the sink counts as failing until an event is accepted.
func (r *sinkRecord) refused(reply string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.beginFailing(reply)
	r.needsPerson = false
	r.refusing = true
}

func (r *sinkRecord) rejected(reply, keptIn string) {
	r.refused(reply)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.counts.Rejected++
	if keptIn != "" && due(&r.rejectLogged, time.Second) {
		r.troubleLogged = true
		r.log.Error("an event was refused, and set aside; logkarp resend queues it again", "sink", r.name, "reply", reply, "file", keptIn, "so_far", r.counts.Rejected)
	}
}

// unreachable reports whether the sink is failing, other than by refusing events.
func (r *sinkRecord) unreachable() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return !r.counts.FailingSince.IsZero() && !r.refusing
}

func (r *sinkRecord) dropped(events uint64) {
	if events == 0 {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.counts.Dropped += events; due(&r.dropLogged, 10*time.Second) {
		r.log.Warn("the queue is full; dropping the oldest events, as when_full says", "sink", r.name, "dropped_so_far", r.counts.Dropped)
	}
}

func (r *sinkRecord) misconfigured() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.needsPerson
}

func (r *sinkRecord) status() SinkStatus {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.counts
}
