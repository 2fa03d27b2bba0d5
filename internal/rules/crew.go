package rules

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	// partSize is about how much of a block a finder takes at a time.
	partSize = 32 << 10
	// maxPreparedSize bounds the events that are made ahead for one part.
	maxPreparedSize = 16 * partSize
	// worthSharing is the work on a block from which on it pays to wake other cores.
	worthSharing = 150 * time.Microsecond
)

// A crew searches a large block on several cores, and makes its events there.
// It passes on the records that hit in order, and on the caller's goroutine.
// So whatever has state sees just what one finder would show it.
type crew struct {
	// finders has one finder for each core. The first is the engine's own.
	finders []*Finder
	// prepare makes the event of a hit. It is called on any goroutine.
	prepare func(found *Found, h *hit, now time.Time) timed.Hit
	// lastCost is the work that the last large block took, on all cores together.
	lastCost time.Duration
}

// A part is some whole records of a block, and the hits in them.
type part struct {
	// from and to are offsets in the block.
	from, to int
	records  []preparedRecord
	cost     time.Duration
	// searched is closed once records and cost are there.
	searched chan struct{}
}

// A preparedRecord is a record that has hit.
type preparedRecord struct {
	// start is its offset in the block.
	start int
	// hits is nil if the part had no room for their events. They are then found again.
	hits []timed.Hit
}

func newCrew(set *Set, cores int, prepare func(*Found, *hit, time.Time) timed.Hit) *crew {
	c := &crew{prepare: prepare}
	for range max(1, cores) {
		c.finders = append(c.finders, NewFinder(set))
	}
	return c
}

func (c *crew) use(set *Set) {
	for _, f := range c.finders {
		f.use(set)
	}
}

// malformed returns the sum of the finders' counts.
func (c *crew) malformed() (n uint64) {
	for _, f := range c.finders {
		n += f.Malformed
	}
	return n
}

// each does what [Finder.Each] does for the records that hit.
func (c *crew) each(b *record.Block, now time.Time, yield func(*Found)) {
	own := c.finders[0]
	divisible := len(c.finders) > 1 && len(b.Data) > 2*partSize && b.Piece == record.Whole && !b.Replayed
	switch {
	case !divisible:
		own.Each(b, false, yield)
	case c.lastCost < worthSharing:
		began := time.Now()
		own.Each(b, false, yield)
		c.lastCost = time.Since(began)
	default:
		c.share(b, now, yield)
	}
}

// share lets each finder take parts until none is left. A core that is busy with
// other work takes few, or none.
func (c *crew) share(b *record.Block, now time.Time, yield func(*Found)) {
	parts := divide(b)
	b.Stats() // The block keeps them, and so must not take them while others read it.
	var taken atomic.Int64
	searchNext := func(f *Finder) bool {
		i := int(taken.Add(1) - 1)
		if i < len(parts) {
			c.searchPart(f, &parts[i], b, now)
		}
		return i < len(parts)
	}
	var helpers sync.WaitGroup
	for _, f := range c.finders[1:min(len(c.finders), len(parts))] {
		helpers.Go(func() {
			for searchNext(f) {
			}
		})
	}
	own := c.finders[0]
	c.lastCost = 0
	for i := range parts {
		p := &parts[i]
		for !p.isSearched() {
			if !searchNext(own) {
				<-p.searched
			}
		}
		own.passOn(p.records, b, yield)
		c.lastCost += p.cost
	}
	helpers.Wait()
}

func divide(b *record.Block) (parts []part) {
	for from := 0; from < len(b.Data); {
		to := b.NextStart(min(from+partSize, len(b.Data)-1))
		parts = append(parts, part{from: from, to: to, searched: make(chan struct{})})
		from = to
	}
	return parts
}

func (p *part) isSearched() bool {
	select {
	case <-p.searched:
		return true
	default:
		return false
	}
}

func (c *crew) searchPart(f *Finder, p *part, b *record.Block, now time.Time) {
	began := time.Now()
	room := maxPreparedSize
	f.Each(b.Slice(p.from, p.to), false, func(found *Found) {
		prepared := preparedRecord{start: p.from + found.Start}
		room -= len(found.hits) * preparedSize(found)
		if room >= 0 {
			prepared.hits = make([]timed.Hit, len(found.hits))
			for i := range found.hits {
				prepared.hits[i] = c.prepare(found, &found.hits[i], now)
			}
		}
		p.records = append(p.records, prepared)
	})
	p.cost = time.Since(began)
	close(p.searched)
}

// preparedSize is a rough size of one event of a record.
func preparedSize(found *Found) int {
	const withoutText = 512
	return withoutText + 2*len(found.Text)
}

// passOn parses each record that has hit once more, and yields it with its events.
func (f *Finder) passOn(records []preparedRecord, b *record.Block, yield func(*Found)) {
	for _, prepared := range records {
		r := b.RecordAt(prepared.start)
		malformed := f.Malformed
		f.parse(b.Origin, r, b.Data[r.Start:r.End], b.Stats().Escape)
		f.Malformed = malformed // The search of its part has counted the record.
		f.restoreHits(prepared.hits)
		yield(&f.found)
	}
}

// restoreHits gives the parsed record the hits that have been prepared, or with none finds them again.
func (f *Finder) restoreHits(prepared []timed.Hit) {
	if prepared == nil {
		f.findHits(nil, false)
		return
	}
	for _, h := range prepared {
		f.found.of(f.set.rules[h.Rule]).prepared = h
	}
	f.found.takeHostFromLine()
}
