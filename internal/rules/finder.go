package rules

import (
	"bytes"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Finder applies a set to blocks. It is used by one goroutine, and allocates
// nothing for a whole record with no hit.
type Finder struct {
	// Malformed counts the records that were parsed, and should have been JSON.
	Malformed uint64

	set        *Set
	found      Found
	candidates candidates
	// open holds the records of which only some pieces have come.
	open map[recordKey]*openRecord
}

// NewFinder returns a finder for set.
func NewFinder(set *Set) *Finder {
	f := &Finder{open: map[recordKey]*openRecord{}}
	f.use(set)
	return f
}

func (f *Finder) use(set *Set) {
	f.set = set
	f.candidates.set = set
	f.candidates.isRare = map[*matcher.Matcher]bool{}
	f.found = Found{set: set, hitList: hitList{slots: make([]int32, len(set.rules))}}
}

// KeepAllMatches lifts the limit on the matches of a hit, as [Found.Spans] needs.
func (f *Finder) KeepAllMatches() { f.found.keepsAll = true }

// Valid reports whether the block is valid UTF-8.
func (f *Finder) Valid(b *record.Block) bool {
	if !b.Stats().NonASCII {
		return true
	}
	data := b.Data
	if b.Piece != record.Whole { // A piece may be cut inside a character.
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
		f.forgetStream(b.Stream)
	case b.Piece != record.Whole:
		f.addPiece(b, yield)
	case !b.Replayed:
		f.searchBlock(b, all, yield)
	}
}

// Count returns the number of records in the block that Each would pass on as hits.
func (f *Finder) Count(b *record.Block) (n int) {
	plainLines := b.Records == nil && !b.Ended && !b.Replayed && !b.JSON && !parse.HasEscapes(b.Format)
	if plainLines && f.set.everyMatchIsHit() && !b.Stats().Escape {
		if matches, complete := f.candidates.findMatches(b); complete {
			return countLines(b.Data, matches)
		}
	}
	f.Each(b, false, func(found *Found) {
		if found.Hit() {
			n++
		}
	})
	return n
}

// countLines returns the number of lines in which one of the sorted matches starts.
func countLines(data []byte, matches []matcher.Match) (n int) {
	lineEnd := 0
	for _, m := range matches {
		if m.Start >= lineEnd {
			n++
			lineEnd = m.End + bytes.IndexByte(data[m.End:], '\n')
		}
	}
	return n
}

// Misfits reports whether none of the first records of a block fits its source's
// format. It parses only a few, so that a wrong format is noticed at no cost to speed.
func (f *Finder) Misfits(b *record.Block) bool {
	const sample = 4
	if !parse.IsLineFormat(b.Format) || b.Piece != record.Whole {
		return false
	}
	rec := &f.candidates.probe
	tried := 0
	for r := range b.From(0) {
		if r.Start == r.End {
			continue
		}
		rec.Reset(b.Origin, r, b.Data[r.Start:r.End], true)
		if len(rec.FormatFields()) > 0 {
			return false
		}
		tried++
		if tried == sample {
			break
		}
	}
	return tried > 0
}

// searchBlock searches the whole block at once, and looks for line ends only
// around its matches and suspects.
func (f *Finder) searchBlock(b *record.Block, all bool, yield func(*Found)) {
	matches, complete := f.candidates.findMatches(b)
	coloured := b.Stats().Escape
	everyRecord := all || !complete || f.candidates.needsEveryRecord(b)
	var suspects []int
	if !everyRecord {
		var worthIt bool
		suspects, worthIt = f.candidates.findSuspects(b)
		everyRecord = !worthIt
	}

	for at := 0; at < len(b.Data); {
		if !everyRecord {
			at = len(b.Data)
			if len(matches) > 0 {
				at = matches[0].Start
			}
			if len(suspects) > 0 {
				at = min(at, suspects[0])
			}
			if at == len(b.Data) {
				return
			}
		}
		r := b.RecordAt(at)
		at = b.After(r)
		n := 0
		for n < len(matches) && matches[n].Start < at {
			n++
		}
		inRecord := matches[:n]
		matches = matches[n:]
		for len(suspects) > 0 && suspects[0] < at {
			suspects = suspects[1:]
		}
		f.parse(b.Origin, r, b.Data[r.Start:r.End], coloured)
		f.findHits(inRecord, complete)
		if all || f.found.Hit() {
			yield(&f.found)
		}
	}
}

// parse puts a record in f.found, taken apart as far as the rules need it.
func (f *Finder) parse(o *record.Origin, r record.Record, line []byte, mayBeColoured bool) {
	found := &f.found
	found.reset(o, r, line, mayBeColoured)
	if !f.set.parsesFields(o) {
		return
	}
	for _, rule := range f.set.withField {
		found.AddSourceField(rule.Field)
	}
	if parse.HasFixedFields(o.Format) {
		return
	}
	if !found.ParseJSON() && o.JSON && parse.JSONStart(line) >= 0 {
		f.Malformed++
	}
}

// findHits applies the rules to the parsed record. If complete is set, inLine
// holds all matches in its line, as offsets into its block.
func (f *Finder) findHits(inLine []matcher.Match, complete bool) {
	found := &f.found
	search := newRecordSearch(found)
	if complete {
		search.useBlockMatches(inLine)
	} else {
		search.searchLine()
	}
	search.searchRest()
	for _, r := range f.set.inverted {
		if r.appliesTo(found.Origin) {
			found.of(r)
		}
	}
	found.filter(func(h *hit) bool {
		if h.rule.Flags.Invert {
			return h.holdsInverted(&found.Record)
		}
		return h.holds(&found.Record)
	})
	found.takeHostFromLine()
}

// searchText leaves in f.found what the rules make of a text that stands for a
// block's record r. That is its pieces so far, or some of its lines.
func (f *Finder) searchText(b *record.Block, r record.Record, text []byte) {
	f.parse(b.Origin, r, text, true)
	f.findHits(nil, false)
	f.found.Unfinished = b.Piece == record.Paused
	f.deferUnsettledHits(b)
}
