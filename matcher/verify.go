package matcher

import (
	"math/bits"
	"unicode"
	"unicode/utf8"
)

// longCompare is the length from which a comparison is worth remembering.
const longCompare = 64

// compareMemory keeps Rabin-Karp off its worst case, text length times pattern
// length. That case needs repetitive text, in which each long comparison ends
// as the one before did. So a search remembers how they ended.
type compareMemory struct {
	// textAt and patternAt say where the last mismatch was.
	textAt, patternAt int
	runs              [4]matchRun
}

// A matchRun is a stretch of text, [start, end), that repeats with the given
// period, and begins with a known part of a pattern.
type matchRun struct {
	pattern    uint32
	from, size int
	start, end int
	// period is 0 until two overlapping matches have shown it.
	period int
}

// equal reports whether a pattern's bytes [from, to) are in the text at start.
func (s *search) equal(id uint32, from, to, start int) bool {
	p := &s.patterns[id]
	want, got := p.Text[from:to], s.text[start:start+to-from]
	if len(want) < longCompare {
		return commonPrefix(got, want, p.IgnoreCase) == len(want)
	}
	m := &s.memory
	if differsAt(got, want, m.textAt-start) || differsAt(got, want, m.patternAt-from) {
		return false
	}
	run := &m.runs[id%uint32(len(m.runs))]
	if run.pattern != id || run.from != from || run.size != len(want) {
		*run = matchRun{pattern: id, from: from, size: len(want), start: -len(want)}
	}
	known := run.covers(start)
	same := known + commonPrefix(got[known:], want[known:], p.IgnoreCase)
	if same < len(want) {
		m.textAt, m.patternAt = start+same, from+same
		return false
	}
	run.add(start, known > 0)
	return true
}

// differsAt is a cheap proof of a mismatch, whether or not case is ignored.
func differsAt(got []byte, want string, i int) bool {
	return uint(i) < uint(len(want)) && lower(got[i]) != lower(want[i])
}

// covers returns how many bytes of a match at start are known already.
func (r *matchRun) covers(start int) int {
	if r.period == 0 || start < r.start || start >= r.end || r.period > 1 && (start-r.start)%r.period != 0 {
		return 0
	}
	return min(r.end-start, r.size)
}

// add records a match. Two that overlap show a period of the pattern.
func (r *matchRun) add(start int, inRun bool) {
	if inRun {
		r.end = max(r.end, start+r.size)
		return
	}
	if apart := max(start-r.start, r.start-start); apart > 0 && apart < r.size && (r.period == 0 || apart < r.period) {
		r.period = apart
	}
	r.start, r.end = start, start+r.size
}

// commonPrefix returns the number of leading bytes in which got, which is as
// long as want, agrees with it.
func commonPrefix(got []byte, want string, ignoreCase bool) int {
	// The runtime compares this many bytes much faster than the loops below.
	const leap = 256
	i := 0
	for len(want)-i >= leap && string(got[i:i+leap]) == want[i:i+leap] {
		i += leap
	}
	if n := len(want); n >= 4 && n < 8 {
		// Two loads that overlap cover it, with no loop whose end is hard to predict.
		if x, y := load4(got)|load4(got[n-4:])<<32, load4(want)|load4(want[n-4:])<<32; x == y || ignoreCase && lower8(x) == lower8(y) {
			return n
		}
	}
	if len(want) < 8 {
		for i < len(want) && (got[i] == want[i] || ignoreCase && lower(got[i]) == lower(want[i])) {
			i++
		}
		return i
	}
	for ; i < len(want); i += 8 {
		i = min(i, len(want)-8)
		x, y := load8(got[i:]), load8(want[i:])
		if x != y && ignoreCase {
			x, y = lower8(x), lower8(y)
		}
		if x != y {
			return i + bits.TrailingZeros64(x^y)/8
		}
	}
	return len(want)
}

// standsAlone reports whether text[start:end] has no word character beside it.
func standsAlone(text []byte, start, end int) bool {
	before, _ := utf8.DecodeLastRune(text[:start])
	after, _ := utf8.DecodeRune(text[end:])
	return !isWordRune(before) && !isWordRune(after)
}

func isWordRune(r rune) bool {
	if r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) {
		return true
	}
	// A variation selector is a mark too, but follows emoji, not letters.
	return r >= utf8.RuneSelf && unicode.In(r, unicode.Mn, unicode.Mc) && !unicode.Is(unicode.Variation_Selector, r)
}
