package timed

import (
	"maps"
	"math"
	"time"

	"github.com/logkarp/logkarp/internal/deadline"
)

const (
	// Lateness is how far out of order a line may be, and still count as if it were in order.
	Lateness = 5 * time.Minute
	// liveLag is the most that a stamp can differ from the wall clock for its log to count as live.
	liveLag = time.Minute
	// keepClock is how long the clock of a silent log is kept, if nothing waits on it.
	keepClock = 24 * time.Hour

	// never is later than any time in Unix nanoseconds.
	never = math.MaxInt64
)

// A Clock is the time that one log has reached. It ends the waits that began in
// that log sooner than the wall clock would, when the log is read faster than it
// was written. Its exported fields are the stored format.
type Clock struct {
	Timeline
	// Latest is the last stamp that was seen. Confirmed is the furthest that two
	// stamps in a row have reached, so that a single one cannot move it.
	Latest    time.Time `json:"latest,omitzero"`
	Confirmed time.Time `json:"confirmed,omitzero"`
	// LiveAt is when the log was last seen to keep up with the wall clock. All later
	// lines were written after it, so one that says otherwise has a slow clock.
	LiveAt time.Time `json:"live_at,omitzero"`
	// Used is when the log was last read.
	Used time.Time `json:"used"`

	log string
	// live says that the log has been seen to keep up with the wall clock. Its new
	// waits then go by that alone, since hosts in one log may disagree about the time.
	live bool
	// waiting holds the groups that wait on it.
	waiting dueHeap
}

func newClock(log string) *Clock { return &Clock{log: log, waiting: dueHeap{kind: byLog}} }

// reached returns the clock's time in Unix nanoseconds.
func (c *Clock) reached() int64 {
	if c.Latest.IsZero() {
		return 0
	}
	return later(c.Latest, c.Confirmed).UnixNano()
}

// hasLapsed reports whether the clock has passed the end of a wait.
func (c *Clock) hasLapsed() bool {
	first := c.waiting.first()
	return first != nil && first.due[byLog].UnixNano() < c.reached()
}

// Clock returns the clock of a log, which it starts if need be.
func (t *Tracker) Clock(log string, now time.Time) *Clock {
	c := t.clocks[log]
	if c == nil {
		if len(t.clocks) >= t.sweepClocksAt {
			t.sweepClocks(now)
		}
		c = newClock(log)
		t.clocks[log] = c
	}
	c.Used = now
	return c
}

// sweepClocks forgets the logs that are gone, such as those of old containers.
func (t *Tracker) sweepClocks(now time.Time) {
	maps.DeleteFunc(t.clocks, func(log string, c *Clock) bool {
		isIdle := c.waiting.Len() == 0 && now.Sub(c.Used) > keepClock
		if isIdle {
			t.changedClocks[log] = nil
		}
		return isIdle
	})
	const fewClocks = 256
	t.sweepClocksAt = max(fewClocks, 2*len(t.clocks))
}

// Observe shows a clock a stamp of its log. isHit says whether its timeline has seen it too.
func (t *Tracker) Observe(c *Clock, stamp, now time.Time, isHit bool) {
	if isHit && t.tracksAny {
		t.changedClocks[c.log] = c
	}
	if stamp.Sub(now) > liveLag {
		return // A stamp from the future does not show how far the log has come.
	}
	if now.Sub(stamp) < liveLag {
		if !c.live && t.tracksAny {
			t.changedClocks[c.log] = c
		}
		c.live = true
		c.LiveAt = now
	}
	stamp = deadline.Earlier(stamp, now)
	if !c.Latest.IsZero() && !stamp.Equal(c.Latest) {
		c.Confirmed = later(c.Confirmed, deadline.Earlier(stamp, c.Latest))
	}
	c.Latest = stamp
	if c.waiting.Len() > 0 {
		t.changedClocks[c.log] = c
		t.noteLapse(c, now)
	}
}

// waitOn says which log's clock may end the wait that begins at a moment.
func (g *group) waitOn(m Moment) {
	c := m.Clock
	g.OnLog = c != nil && !c.live && c.LiveAt.Sub(m.Stamp) < liveLag
	if c != nil {
		g.Log = c.log
	}
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
