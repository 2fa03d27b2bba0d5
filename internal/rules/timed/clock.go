package timed

import (
	"maps"
	"math"
	"time"
)

const (
	// Lateness is how far out of order a line may be, and still count as if it were in order.
	Lateness = 5 * time.Minute
	// wildness is more than a wrong zone can make a stamp differ by.
	wildness = 26 * time.Hour
	// liveLag is the most that a line can be old for its log to count as live.
	liveLag = time.Minute
	// keepClock is how long the clock of a silent log is kept, if nothing waits on it.
	keepClock = 24 * time.Hour

	// never is later than any time in Unix nanoseconds.
	never = math.MaxInt64
)

// A Timeline follows the stamps of one log's hits, to tell a wild one from the
// rest. Its exported fields are the stored format.
type Timeline struct {
	// Last and BeforeLast are the latest two that were believed.
	Last       time.Time `json:"last,omitzero"`
	BeforeLast time.Time `json:"before_last,omitzero"`
	// Doubted is the stamp of the last hit, if that was not believed.
	Doubted time.Time `json:"doubted,omitzero"`
}

// Place returns the time at which the log's next hit counts. That is its stamp,
// unless that is wild: far in the future, or far behind the hits before it. Such
// a hit counts with its neighbour. Two in a row show that the log's clock was set.
func (l *Timeline) Place(stamp, now time.Time) time.Time {
	ahead := !l.Last.IsZero() && stamp.Sub(now) > wildness && stamp.Sub(l.Last) > wildness
	behind := l.Last.Sub(stamp) > wildness && l.BeforeLast.Sub(stamp) > wildness
	if (ahead || behind) && stamp.Sub(l.Doubted).Abs() > wildness {
		l.Doubted = stamp
		return l.Last
	}
	*l = Timeline{Last: stamp, BeforeLast: l.Last}
	return stamp
}

// A Clock is the time that one log has reached. It ends the waits that began in
// that log sooner than the wall clock would, when the log is read faster than it
// was written. Its exported fields are the stored format.
type Clock struct {
	Timeline
	// Latest is the last stamp that was seen. Confirmed is the furthest that two
	// stamps in a row have reached, so that a single one cannot move it.
	Latest    time.Time `json:"latest,omitzero"`
	Confirmed time.Time `json:"confirmed,omitzero"`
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
	if stamp.Sub(now) > wildness {
		return
	}
	c.live = c.live || now.Sub(stamp) < liveLag
	stamp = earlier(stamp, now)
	if !c.Latest.IsZero() && !stamp.Equal(c.Latest) {
		c.Confirmed = later(c.Confirmed, earlier(stamp, c.Latest))
	}
	c.Latest = stamp
	if c.waiting.Len() > 0 {
		t.changedClocks[c.log] = c
		t.noteLapse(c, now)
	}
}

// waitOn says which log's clock may end the wait that has just begun. c is nil for a hit with no stamp.
func (g *group) waitOn(c *Clock) {
	g.OnLog = c != nil && !c.live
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

// earlier returns the earlier of two times. The zero time stands for none.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
