package rules

import (
	"time"

	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/watcher/record"
)

// logClocks reads the stamps of an engine's records, and shows them to the clocks of their logs.
type logClocks struct {
	stamps logtime.Reader
	timers *timed.Tracker
	// log names the log of origin, which is the latest one.
	origin *record.Origin
	log    string
}

// of returns the clock of an origin's log. All rotations of a log share one.
func (c *logClocks) of(origin *record.Origin, now time.Time) *timed.Clock {
	if origin != c.origin {
		c.origin = origin
		// The name is stored, and a path may hold a secret.
		c.log = digest.Of(0, origin.Sources[0], origin.Path).Hex()[:16]
	}
	return c.timers.Clock(c.log, now)
}

// momentOf returns when the hits of a record count, and the time that its stamp says.
func (c *logClocks) momentOf(origin *record.Origin, s stamp.Stamp, now time.Time) (_ timed.Moment, logTime time.Time) {
	clock := c.of(origin, now)
	logTime = s.Resolve(clock.Last, now)
	if !c.timers.TracksAny() { // The clock then only has to show the next stamp its year.
		clock.Last = logTime
		return timed.Moment{Now: now}, logTime
	}
	placed := clock.Place(logTime, now)
	c.timers.Observe(clock, placed, now, true)
	return timed.Moment{Stamp: placed, Doubted: clock.Doubted, Clock: clock, Now: now}, logTime
}

// beginBlock tells the rules that await a first hit when a log that is read from its start began.
func (c *logClocks) beginBlock(b *record.Block, now time.Time) {
	if b.Path == "" || len(b.Data) == 0 || b.RecordAt(0).Offset > 0 {
		return
	}
	if s, ok := c.stamps.First(b, now); ok {
		clock := c.of(b.Origin, now)
		first := s.Resolve(clock.Last, now)
		clock.Begin(first)
		c.timers.Observe(clock, first, now, false)
		c.timers.BeginLog(b.Sources, timed.Moment{Stamp: first, Clock: clock, Now: now})
	}
}

// endBlock moves a log's clock to the block's last stamp. Lines that do not hit
// show that time passes too, and one stamp in a block costs next to nothing.
func (c *logClocks) endBlock(b *record.Block, now time.Time) {
	if s, ok := c.stamps.Last(b); ok {
		clock := c.of(b.Origin, now)
		c.timers.Observe(clock, s.Resolve(clock.Last, now), now, false)
	}
}
