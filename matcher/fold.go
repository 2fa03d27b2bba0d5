package matcher

import (
	"slices"
	"sort"
	"sync"
	"unicode"
	"unicode/utf8"
)

// foldSlab is how much text is folded at a time, which bounds the copy.
const foldSlab = 64 << 10

// A foldEngine serves the ignore-case patterns that have cased letters beyond
// ASCII. Their spellings differ in more than one bit, and even in length, so
// it searches a folded copy of the text. Plain ASCII text is skipped.
type foldEngine struct {
	*engine
	originals []Pattern
	// ids holds the index in originals of each folded pattern.
	ids []uint32
	// reach is the most text that one occurrence can span.
	reach int
	// inASCII says that a pattern, such as the Kelvin sign, folds to plain ASCII.
	inASCII bool
	// copies holds values of *foldedText for reuse.
	copies sync.Pool
}

func needsUnicodeFolding(p Pattern) bool {
	if !p.IgnoreCase || asciiPrefix(p.Text) == len(p.Text) || !utf8.ValidString(p.Text) {
		return false
	}
	for _, r := range p.Text {
		if r >= utf8.RuneSelf && unicode.SimpleFold(r) != r {
			return true
		}
	}
	return false
}

// foldRune returns the lowest rune of those that fold together. Its encoding
// is never longer than that of r.
func foldRune(r rune) rune {
	lowest := r
	for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
		lowest = min(lowest, other)
	}
	return lowest
}

// foldTable returns foldRune for the Basic Multilingual Plane. It takes some
// milliseconds to compute and is never written to again, so matchers share it.
var foldTable = sync.OnceValue(func() *[1 << 16]uint16 {
	table := new([1 << 16]uint16)
	for r := range table {
		table[r] = uint16(foldRune(rune(r)))
	}
	return table
})

func newFoldEngine(originals []Pattern, ids []uint32, opts options) *foldEngine {
	e := &foldEngine{originals: originals, ids: ids}
	patterns := make([]Pattern, len(ids))
	members := make([]uint32, len(ids))
	var folded foldedText
	for i, id := range ids {
		text := originals[id].Text
		folded.fold([]byte(text))
		patterns[i] = Pattern{Text: string(folded.text), IgnoreCase: true}
		members[i] = uint32(i)
		e.reach = max(e.reach, utf8.UTFMax*utf8.RuneCountInString(text))
		e.inASCII = e.inASCII || asciiPrefix(folded.text) == len(folded.text)
	}
	e.engine = newEngine(patterns, members, opts)
	return e
}

// search reports occurrences until yield returns false.
func (e *foldEngine) search(text []byte, stats *Stats, yield func(Match) bool) {
	folded, ok := e.copies.Get().(*foldedText)
	if !ok {
		folded = new(foldedText)
	}
	defer e.copies.Put(folded)
	size := max(foldSlab, e.reach)
	for base, more := 0, true; base < len(text) && more; base += size {
		slab := text[base:min(len(text), base+size+e.reach)]
		if !e.inASCII && asciiPrefix(slab) == len(slab) {
			continue
		}
		folded.fold(slab)
		var inner tally
		more = e.engine.search(folded.text, 0, len(folded.text), &inner, func(m Match) bool {
			id := int(e.ids[m.Pattern])
			p := &e.originals[id]
			start, end := base+folded.origin(m.Start), base+folded.origin(m.End)
			switch {
			case start >= base+size: // The next slab reports it.
			case end-start != m.End-m.Start && !keepsASCII(p.Text, text[start:end]):
			case p.WholeWord && !standsAlone(text, start, end):
			default:
				stats.Hits++
				return yield(Match{Pattern: id, Start: start, End: end})
			}
			return true
		})
		stats.Candidates += inner.Candidates
		stats.Spurious += inner.Spurious
	}
}

// keepsASCII reports whether each ASCII letter of the pattern met an ASCII
// letter: "k" does not match the Kelvin sign, though they fold together.
func keepsASCII(pattern string, got []byte) bool {
	for _, r := range pattern {
		_, size := utf8.DecodeRune(got)
		if r < utf8.RuneSelf && size > 1 {
			return false
		}
		got = got[size:]
	}
	return true
}

// A foldedText is a copy of a text with its letters beyond ASCII folded.
type foldedText struct {
	text []byte
	// shifts has an element for each rune that became shorter.
	shifts []shift
}

// A shift says that from position at on, the copy is by bytes behind.
type shift struct{ at, by int }

func (f *foldedText) fold(src []byte) {
	table := foldTable()
	dst := slices.Grow(f.text[:0], len(src))[:len(src)]
	f.shifts = f.shifts[:0]
	n := 0
	for i := 0; i < len(src); {
		c := src[i]
		if c < utf8.RuneSelf {
			run := copy(dst[n:], src[i:i+asciiPrefix(src[i:])])
			i += run
			n += run
			continue
		}
		// Latin, Greek and Cyrillic take this short cut.
		if c >= 0xC2 && c < 0xE0 && i+1 < len(src) && src[i+1]&0xC0 == 0x80 {
			if r := table[uint16(c&0x1F)<<6|uint16(src[i+1]&0x3F)]; r >= utf8.RuneSelf {
				dst[n], dst[n+1] = 0xC0|byte(r>>6), 0x80|byte(r&0x3F)
				i += 2
				n += 2
				continue
			}
		}
		r, size := utf8.DecodeRune(src[i:])
		wrote := 1
		switch {
		case size == 1: // The byte is not UTF-8.
			dst[n] = c
		case int(r) < len(table):
			wrote = utf8.EncodeRune(dst[n:], rune(table[r]))
		default:
			wrote = utf8.EncodeRune(dst[n:], foldRune(r))
		}
		i += size
		n += wrote
		if wrote != size {
			f.shifts = append(f.shifts, shift{at: n, by: i - n})
		}
	}
	f.text = dst[:n]
}

// origin maps a position of the copy back to the text.
func (f *foldedText) origin(at int) int {
	if i := sort.Search(len(f.shifts), func(i int) bool { return f.shifts[i].at > at }); i > 0 {
		return at + f.shifts[i-1].by
	}
	return at
}
