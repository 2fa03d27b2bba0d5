// Package matcher finds every occurrence of up to millions of literal patterns
// in a text, by multi-pattern Rabin-Karp.
//
// Patterns are grouped by length into buckets. Each bucket slides one rolling
// hash over the text and looks it up in its hash set. Every hash hit is
// verified against the bytes, so a collision costs time and is never reported.
// Hash multipliers are drawn at random, so whoever writes the text cannot aim
// for collisions.
//
// On amd64 the filter runs on AVX2 or AVX-512, chosen at run time. Elsewhere,
// and with the purego build tag, it runs in plain Go, with the same results.
package matcher

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
)

// These are the limits of [Compile].
const (
	MaxPatternSize = 64 << 10
	MaxPatterns    = 1 << 28
)

// These are the reasons for which [Compile] refuses its patterns.
var (
	ErrEmptyPattern    = errors.New("empty pattern")
	ErrPatternTooLong  = errors.New("pattern too long")
	ErrTooManyPatterns = errors.New("too many patterns")
)

// A Pattern is a literal run of any bytes, from 1 to [MaxPatternSize] long.
type Pattern struct {
	Text string

	// IgnoreCase lets an ASCII letter match both of its ASCII cases. Where
	// Text is valid UTF-8, other letters follow Unicode simple case folding.
	IgnoreCase bool

	// WholeWord demands that neither neighbour of an occurrence is a letter,
	// a digit or an underscore. Neighbours are read as UTF-8, and a combining
	// accent counts as part of a letter.
	WholeWord bool
}

// A Match says that text[Start:End] is an occurrence of the pattern that had
// the index Pattern in the call to [Compile].
type Match struct {
	Pattern    int
	Start, End int
}

// Compare orders matches by Start, then End, then Pattern.
func (a Match) Compare(b Match) int {
	if a.Start != b.Start {
		return cmp.Compare(a.Start, b.Start)
	}
	if a.End != b.End {
		return cmp.Compare(a.End, b.End)
	}
	return cmp.Compare(a.Pattern, b.Pattern)
}

// Stats counts the work of all finished searches of one [Matcher].
type Stats struct {
	// Candidates counts the text positions whose hash passed a bucket's filter.
	Candidates uint64
	// Spurious counts the candidates at which the bytes matched no pattern.
	Spurious uint64
	// Hits counts the verified occurrences.
	Hits uint64
}

// A Matcher is a compiled set of patterns. It is safe for concurrent use.
type Matcher struct {
	bytewise atomic.Pointer[engine]
	tuner    tuner
	// unicode is nil unless a pattern needs Unicode case folding.
	unicode *foldEngine

	candidates, spurious, hits atomic.Uint64
}

// Compile prepares patterns for searching. Equal patterns are kept apart, and
// each is reported. With no patterns, nothing matches.
func Compile(patterns []Pattern) (*Matcher, error) {
	return compile(patterns, options{level: bestLevel(), multiplier: randomMultiplier})
}

// options are the choices that Compile makes by itself, and tests make for it.
type options struct {
	level      level
	multiplier func() uint64
}

func randomMultiplier() uint64 {
	// math/rand/v2 is ChaCha8, seeded by the operating system.
	return rand.Uint64() | 1
}

func compile(patterns []Pattern, opts options) (*Matcher, error) {
	if len(patterns) > MaxPatterns {
		return nil, fmt.Errorf("%w: %d, and the limit is %d", ErrTooManyPatterns, len(patterns), MaxPatterns)
	}
	bytewise := make([]uint32, 0, len(patterns))
	var folded []uint32
	for i, p := range patterns {
		switch {
		case p.Text == "":
			return nil, fmt.Errorf("pattern %d: %w", i, ErrEmptyPattern)
		case len(p.Text) > MaxPatternSize:
			return nil, fmt.Errorf("pattern %d: %w: %d bytes, and the limit is %d", i, ErrPatternTooLong, len(p.Text), MaxPatternSize)
		case needsUnicodeFolding(p):
			folded = append(folded, uint32(i))
		default:
			bytewise = append(bytewise, uint32(i))
		}
	}
	patterns = slices.Clone(patterns)
	m := &Matcher{tuner: tuner{opts: opts, length: 1}}
	m.bytewise.Store(newEngine(patterns, bytewise, opts))
	if len(folded) > 0 {
		m.unicode = newFoldEngine(patterns, folded, opts)
	}
	return m, nil
}

// Each calls yield for every occurrence in text, overlapping ones too, in no
// particular order, until yield returns false. It does not allocate for them, however
// many there are. It does on the rare call that tunes the matcher to the text.
func (m *Matcher) Each(text []byte, yield func(Match) bool) {
	var stats tally
	if m.searchBytewise(text, &stats, yield) && m.unicode != nil {
		m.unicode.search(text, &stats.Stats, yield)
	}
	if stats.Candidates > 0 {
		m.candidates.Add(stats.Candidates)
		m.spurious.Add(stats.Spurious)
		m.hits.Add(stats.Hits)
	}
}

// searchBytewise takes a long text in slabs, between which the engine may be tuned.
func (m *Matcher) searchBytewise(text []byte, stats *tally, yield func(Match) bool) bool {
	const minSlab = 512 << 10
	for from := 0; from < len(text); {
		e := m.bytewise.Load()
		// A slab overlaps the next by the longest pattern.
		to := min(len(text), from+max(minSlab, 64*e.longest))
		stats.tunable = 0
		if !e.search(text, from, to, stats, yield) {
			return false
		}
		if tuned := m.tuner.observe(e, text[from:to], stats.tunable); tuned != nil {
			m.bytewise.Store(tuned)
		}
		from = to
	}
	return true
}

// AppendAll appends every occurrence in text to dst, in the order of
// [Match.Compare], and returns the longer slice.
func (m *Matcher) AppendAll(dst []Match, text []byte) []Match {
	had := len(dst)
	m.Each(text, func(found Match) bool {
		dst = append(dst, found)
		return true
	})
	slices.SortFunc(dst[had:], Match.Compare)
	return dst
}

// FindAll returns every occurrence in text, in the order of [Match.Compare].
func (m *Matcher) FindAll(text []byte) []Match {
	return m.AppendAll(nil, text)
}

// Contains reports whether any pattern occurs in text.
func (m *Matcher) Contains(text []byte) bool {
	found := false
	m.Each(text, func(Match) bool {
		found = true
		return false
	})
	return found
}

// Stats returns the counts since [Compile].
func (m *Matcher) Stats() Stats {
	return Stats{Candidates: m.candidates.Load(), Spurious: m.spurious.Load(), Hits: m.hits.Load()}
}
