package rules

import (
	"bytes"
	"slices"

	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher"
)

// maxListed is the most matches of a block that are held at once. A block with
// more is searched again record by record, keeping only the first of each.
const maxListed = 1 << 16

// A Finder applies a set to blocks. It is used by one goroutine, and allocates
// nothing for a record with no hit.
type Finder struct {
	// Malformed counts the records that were parsed, and should have been JSON.
	Malformed uint64

	set     *Set
	found   Found
	matches []matcher.Match
	marks   []int // places in the block whose records need a closer look
	decoded []byte
	open    map[recordKey]*openRecord
}

// NewFinder returns a finder for set.
func NewFinder(set *Set) *Finder {
	f := &Finder{open: map[recordKey]*openRecord{}}
	f.use(set)
	return f
}

func (f *Finder) use(set *Set) {
	f.set, f.found = set, Found{set: set, slots: make([]int32, len(set.rules))}
}

// Each calls yield, in order, for the records of a block that a rule hits or,
// with all, for every record. A record that comes in pieces is passed on at its
// last piece and at each pause, hit or not.
func (f *Finder) Each(b *watcher.Block, all bool, yield func(*Found)) {
	switch {
	case b.Ended:
		f.forget(b.Stream)
	case b.Piece != watcher.Whole:
		f.piece(b, yield)
	case !b.Replayed:
		f.block(b, all, yield)
	}
}

// block searches the whole block at once, and finds line ends only around hits.
func (f *Finder) block(b *watcher.Block, all bool, yield func(*Found)) {
	f.matches = f.matches[:0]
	f.set.matcher.Each(b.Data, func(m matcher.Match) bool {
		f.matches = append(f.matches, m)
		return len(f.matches) < maxListed
	})
	matches, overflow := f.matches, len(f.matches) == maxListed
	if overflow {
		matches = nil
	}
	sortByStart(matches)
	coloured := f.mark(b)
	marks, every := f.marks, all || overflow || f.set.seesEveryRecord(b)

	for at := 0; at < len(b.Data); {
		if !every {
			if at = len(b.Data); len(matches) > 0 {
				at = matches[0].Start
			}
			if len(marks) > 0 {
				at = min(at, marks[0])
			}
			if at == len(b.Data) {
				return
			}
		}
		r := b.RecordAt(at)
		at = b.After(r)
		n, marked := 0, len(marks) > 0 && marks[0] < at
		for n < len(matches) && matches[n].Start < at {
			n++
		}
		for len(marks) > 0 && marks[0] < at {
			marks = marks[1:]
		}
		own := matches[:n]
		if matches = matches[n:]; own == nil && !overflow {
			own = []matcher.Match{}
		}
		data := b.Data[r.Start:r.End]
		if n == 0 && !every && !f.couldHit(data) {
			continue
		}
		f.examine(b.Origin, r, data, own, coloured && marked)
		if all || f.found.Hit() {
			yield(&f.found)
		}
	}
}

// sortByStart is quick on matches that are nearly in order, as one bucket's are.
func sortByStart(matches []matcher.Match) {
	for i := 1; i < len(matches); i++ {
		if matches[i].Start < matches[i-1].Start {
			slices.SortFunc(matches, func(a, b matcher.Match) int { return a.Start - b.Start })
			return
		}
	}
}

// examine leaves in f.found what the rules make of a record.
func (f *Finder) examine(o *watcher.Origin, r watcher.Record, data []byte, raw []matcher.Match, coloured bool) {
	if !f.found.reset(o, r, data, coloured) && len(data) > 0 && data[0] == '{' {
		f.Malformed++
	}
	f.found.collect(raw, r.Start)
	f.found.judge()
}

// mark lists the places where a colour code or a JSON escape could hide a hit.
// It reports whether there are colour codes.
func (f *Finder) mark(b *watcher.Block) (coloured bool) {
	f.marks = f.marks[:0]
	for at := 0; ; {
		n := bytes.IndexByte(b.Data[at:], escape)
		if n < 0 {
			break
		}
		f.marks, at = append(f.marks, at+n), b.After(b.RecordAt(at+n))
	}
	coloured = len(f.marks) > 0
	if f.set.parses(b.Origin) {
		f.set.escapes().Each(b.Data, func(m matcher.Match) bool {
			f.marks = append(f.marks, m.Start)
			return true
		})
		slices.Sort(f.marks)
	}
	return coloured
}

// couldHit is a cheap look at a marked record that has no match as it stands.
func (f *Finder) couldHit(data []byte) bool {
	if bytes.IndexByte(data, escape) >= 0 {
		return true
	}
	f.decoded = appendUnescaped(f.decoded[:0], data)
	return bytes.IndexByte(f.decoded, escape) >= 0 || f.set.matcher.Contains(f.decoded)
}

// seesEveryRecord reports whether a rule could hit a record of the block that
// shows no pattern in its text.
func (s *Set) seesEveryRecord(b *watcher.Block) bool {
	applies := func(r *rule) bool { return r.sourceOf(b.Origin) != "" }
	return slices.ContainsFunc(s.slow, applies) || slices.ContainsFunc(s.fielded, func(r *rule) bool {
		has := func(record watcher.Record) bool { return record.Fields[r.Field] != "" }
		return applies(r) && (b.Fields[r.Field] != "" || slices.ContainsFunc(b.Records, has))
	})
}
