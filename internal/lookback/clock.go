package lookback

import (
	"time"

	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/watcher"
)

// A clock finds out when the records of one file were written.
type clock struct {
	stamps    logtime.Reader
	writtenBy time.Time
	// latest is the last stamp before Data[readUpTo] of the block in hand, or zero.
	latest   time.Time
	readUpTo int
}

// of returns a record's own stamp, or else that of the nearest earlier record
// which has one, or else the zero time.
func (c *clock) of(b *watcher.Block, f *rules.Found) (at time.Time, isOwn bool) {
	isOwn = c.read(f.Origin, &f.Record.Record, f.Head())
	if b.Piece == watcher.Whole {
		if !isOwn {
			c.readBack(b, f.Start)
		}
		c.readUpTo = b.After(f.Record.Record)
	}
	return c.latest, isOwn
}

// endBlock keeps a block's last stamp for the records of the next.
func (c *clock) endBlock(b *watcher.Block) {
	if b.Piece == watcher.Whole || b.Anew {
		c.readBack(b, len(b.Data))
	}
	c.readUpTo = 0
}

// readBack looks for the last stamp before Data[at]. Unlike [logtime.Reader.Before]
// it never gives up, because an older stamp could put a record outside the period.
func (c *clock) readBack(b *watcher.Block, at int) {
	for at > c.readUpTo {
		r := b.RecordAt(at - 1)
		if c.read(b.Origin, &r, b.Data[r.Start:r.End]) {
			return
		}
		at = r.Start
	}
}

func (c *clock) read(origin *watcher.Origin, r *watcher.Record, text []byte) (hasStamp bool) {
	s, outcome := c.stamps.Of(origin, r, text)
	if outcome == stamp.Found {
		c.latest = s.Resolve(c.latest, c.writtenBy)
	}
	return outcome == stamp.Found
}
