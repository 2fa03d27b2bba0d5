package rules

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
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

// Valid reports whether the block is valid UTF-8.
func (f *Finder) Valid(b *record.Block) bool {
	if !b.Stats().NonASCII {
		return true
	}
	data := b.Data
	if b.Piece != record.Whole { // which may be cut inside a character
		data = bytes.TrimFunc(data[:len(data)-1], func(r rune) bool { return r == utf8.RuneError })
	}
	return utf8.Valid(data)
}

// Records returns the number of records that end in the block.
func (f *Finder) Records(b *record.Block) int {
	switch {
	case b.Piece == record.More || b.Piece == record.Paused:
		return 0
	case b.Records != nil:
		return len(b.Records)
	default:
		return b.Stats().Newlines
	}
}

// Each calls yield, in order, for the records of a block that a rule hits or,
// with all, for every record. A record that comes in pieces is passed on at its
// last piece and at each pause, hit or not.
func (f *Finder) Each(b *record.Block, all bool, yield func(*Found)) {
	switch {
	case b.Ended:
		f.forget(b.Stream)
	case b.Piece != record.Whole:
		f.piece(b, yield)
	case !b.Replayed:
		f.block(b, all, yield)
	}
}

// list returns the matches of a whole block, by their start. If there are too
// many to hold, it returns none.
func (f *Finder) list(b *record.Block) (matches []matcher.Match, overflow bool) {
	f.matches = f.matches[:0]
	f.set.matcher.Each(b.Data, func(m matcher.Match) bool {
		f.matches = append(f.matches, m)
		return len(f.matches) < maxListed
	})
	if len(f.matches) == maxListed {
		return nil, true
	}
	sortByStart(f.matches)
	return f.matches, false
}

// Count returns the number of records in the block that Each would pass on as
// hits. Where any match makes a hit, it needs only the ends of those lines.
func (f *Finder) Count(b *record.Block) (n int) {
	if b.Records == nil && !b.Ended && !b.Replayed && !b.JSON && f.set.unconditional() && !b.Stats().Escape {
		if matches, overflow := f.list(b); !overflow {
			end := 0
			for _, m := range matches {
				if m.Start >= end {
					n, end = n+1, m.End+bytes.IndexByte(b.Data[m.End:], '\n')
				}
			}
			return n
		}
	}
	f.Each(b, false, func(found *Found) {
		if found.Hit() {
			n++
		}
	})
	return n
}

// block searches the whole block at once, and finds line ends only around hits.
func (f *Finder) block(b *record.Block, all bool, yield func(*Found)) {
	matches, overflow := f.list(b)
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
		if n == 0 && !every && r.Header == nil && !f.couldHit(data) {
			continue
		}
		f.examine(b.Origin, r, data, own, coloured && marked)
		if all || f.found.Hit() {
			yield(&f.found)
		}
	}
}

// sortByStart is an insertion sort for as long as that is quick, which it is
// on the matches of one bucket: those are nearly in order.
func sortByStart(matches []matcher.Match) {
	budget := 4 * len(matches)
	for i := 1; i < len(matches) && budget >= 0; i++ {
		for j := i; j > 0 && matches[j].Start < matches[j-1].Start; j-- {
			matches[j], matches[j-1], budget = matches[j-1], matches[j], budget-1
		}
	}
	if budget < 0 {
		slices.SortFunc(matches, func(a, b matcher.Match) int { return a.Start - b.Start })
	}
}

// examine leaves in f.found what the rules make of a record.
func (f *Finder) examine(o *record.Origin, r record.Record, data []byte, raw []matcher.Match, coloured bool) {
	if !f.found.reset(o, r, data, coloured) && jsonStart(data) >= 0 {
		f.Malformed++
	}
	f.found.collect(raw, r.Start)
	f.found.judge()
}

// mark lists the places where a colour code, a JSON escape or a header could
// hide a hit. It reports whether there are colour codes.
func (f *Finder) mark(b *record.Block) (coloured bool) {
	f.marks = f.marks[:0]
	coloured = b.Stats().Escape
	for at := 0; coloured; {
		n := bytes.IndexByte(b.Data[at:], escape)
		if n < 0 {
			break
		}
		f.marks, at = append(f.marks, at+n), b.After(b.RecordAt(at+n))
	}
	if f.set.parses(b.Origin) {
		f.marks = f.set.escapes().appendPlaces(f.marks, b.Data)
	}
	f.markHeaders(b)
	slices.Sort(f.marks)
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
func (s *Set) seesEveryRecord(b *record.Block) bool {
	applies := func(r *rule) bool { return r.sourceOf(b.Origin) != "" }
	return slices.ContainsFunc(s.slow, applies) || slices.ContainsFunc(s.fielded, func(r *rule) bool {
		has := func(record record.Record) bool { return record.Fields[r.Field] != "" }
		return applies(r) && (b.Fields[r.Field] != "" || slices.ContainsFunc(b.Records, has))
	})
}
