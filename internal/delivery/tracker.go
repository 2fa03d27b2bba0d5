package delivery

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

// Stats say what has become of a sink's events since the daemon started.
type Stats struct {
	// Delivered, Rejected and Dropped count events, and Failures counts tries.
	Delivered, Rejected, Dropped, Failures uint64
	// FailingSince is zero while the sink works.
	FailingSince  time.Time
	LastError     string
	LastErrorTime time.Time
}

// A health says how a sink's last try went. Any can follow any other.
type health int

const (
	working health = iota
	// failing means that the try failed or was refused.
	failing
	// misconfigured means that no try will succeed until a person acts.
	misconfigured
)

// A tracker counts and logs what becomes of the events of one sink's name.
type tracker struct {
	name string
	log  *slog.Logger
	// next is the number of the first event that the sink has not taken. The
	// stored cursor follows it.
	next atomic.Uint64

	mu     sync.Mutex
	stats  Stats
	health health
	// refusing is set from a refusal until the receiver accepts an event.
	refusing bool
	// troubleLogged is set once the log has told of the present trouble.
	troubleLogged bool

	failureLogged, dropLogged, rejectLogged time.Time
}

// due reports whether it is time for another log line, and notes it if so.
func due(last *time.Time, every time.Duration) bool {
	if time.Since(*last) < every {
		return false
	}
	*last = time.Now()
	return true
}

func (t *tracker) delivered(events int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stats.Delivered += uint64(events)
	t.endFailing()
}

// deliveredToSome notes events that some recipients have not got. The sink counts
// as failing until a message reaches them all.
func (t *tracker) deliveredToSome(events int, reply string) {
	t.refused(reply)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stats.Delivered += uint64(events)
	t.stats.Failures++
	t.troubleLogged = true
	if due(&t.failureLogged, repeatAfter) {
		t.log.Error("a message has not reached all of its recipients, and is not sent again", "sink", t.name, "error", reply)
	}
}

// refreshed notes that the sink has repeated its alerts, if it has any. That
// does not show that it would accept a new event.
func (t *tracker) refreshed() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.refusing {
		t.endFailing()
	}
}

func (t *tracker) beginFailing(next health, reason string) {
	if t.health == working {
		t.stats.FailingSince = time.Now()
		t.failureLogged = time.Time{}
	}
	t.health = next
	t.stats.LastError = reason
	t.stats.LastErrorTime = time.Now()
}

func (t *tracker) endFailing() {
	if t.troubleLogged {
		t.log.Info("the sink works again", "sink", t.name, "failed_for", time.Since(t.stats.FailingSince).Round(time.Second))
	}
	t.stats.FailingSince = time.Time{}
	t.health = working
	t.refusing = false
	t.troubleLogged = false
}

func (t *tracker) failed(err error, next health, wait time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.beginFailing(next, err.Error())
	t.stats.Failures++
	t.troubleLogged = true
	switch {
	case next == misconfigured:
		t.log.Error("the sink is set up wrongly; its events wait until you mend it and reload", "sink", t.name, "error", err, "retry_in", wait)
	case !due(&t.failureLogged, repeatAfter):
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT):
		t.log.Error("the disk is full; the sink is paused, and will resume by itself", "sink", t.name, "error", err)
	default:
		t.log.Warn("delivery failed; the events wait, and it is tried again", "sink", t.name, "error", err, "retry_in", wait.Round(100*time.Millisecond))
	}
}

// refused notes that the receiver objects to a batch. A wrong setting can look
// the same, so the sink counts as failing until an event is accepted.
func (t *tracker) refused(reply string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.beginFailing(failing, reply)
	t.refusing = true
}

// rejected notes that a refused event was passed. keptIn is empty if it is lost.
func (t *tracker) rejected(reply, keptIn string) {
	t.refused(reply)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stats.Rejected++
	if keptIn != "" && due(&t.rejectLogged, time.Second) {
		t.troubleLogged = true
		t.log.Error("an event was refused, and set aside; logkarp resend queues it again", "sink", t.name, "reply", reply, "file", keptIn, "so_far", t.stats.Rejected)
	}
}

// isUnreachable reports whether the sink is failing, other than by refusing events.
func (t *tracker) isUnreachable() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.health != working && !t.refusing
}

func (t *tracker) dropped(events uint64) {
	if events == 0 {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stats.Dropped += events
	if due(&t.dropLogged, 10*time.Second) {
		t.log.Warn("the queue is full; dropping the oldest events, as when_full says", "sink", t.name, "dropped_so_far", t.stats.Dropped)
	}
}

func (t *tracker) isMisconfigured() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.health == misconfigured
}

func (t *tracker) snapshot() Stats {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.stats
}
