package matcher

import (
	"math"
	"math/bits"
)

const (
	// shuffleWidth is how many bytes of a window the prefilter looks at.
	shuffleWidth = 4
	// There is a group for each bit of a table's bytes.
	shuffleGroups = 8

	// A run of alphabet bytes is a power of two long. A shorter one is too
	// common to rule out much, and a longer one is hardly any rarer.
	minRun, maxRun = 4, 32
)

// A prefilter rules out positions before they are hashed, by looking up 32 or
// 64 text bytes at once with a byte shuffle. It comes in two kinds.
//
// For a few patterns, windows are dealt into eight groups, and a position
// passes if each of its four bytes suits the same group (the idea of Teddy). That
// also serves any number of windows at a pivot.
//
// For many patterns over a small alphabet, such as digests or addresses, a
// position passes if it lies in a long enough run of that alphabet.
type prefilter struct {
	level level
	// run is the length of the run to look for. It is 0 in the first kind.
	run int
	// offset is where in a window the four bytes start.
	offset int

	// tables[i][c] has the bits of the groups that accept c as byte i. It
	// holds what the level's shuffle can express: AVX-512 looks up seven bits
	// of c, and AVX2 intersects a lookup of each nibble.
	tables  [shuffleWidth][256]uint8
	nibbles [shuffleWidth][2][16]uint8
}

// accept lets c pass as byte i of the groups, with whatever other bytes the
// level cannot tell from it.
func (p *prefilter) accept(i int, c byte, groups uint8) {
	p.nibbles[i][0][c&15] |= groups
	p.nibbles[i][1][c>>4] |= groups
	p.tables[i][c] |= groups
	p.tables[i][c^0x80] |= groups
}

// acceptAll lets some bytes pass as the first ones of the groups.
func (p *prefilter) acceptAll(text string, ignoreCase bool, groups uint8) {
	for i := range len(text) {
		p.accept(i, text[i], groups)
		if ignoreCase {
			p.accept(i, otherCase(text[i]), groups)
		}
	}
}

// matchKernel makes the tables say exactly what the AVX2 kernel computes.
func (p *prefilter) matchKernel() *prefilter {
	if p.level == avx2 {
		for i := range p.tables {
			for c := range p.tables[i] {
				p.tables[i][c] = p.nibbles[i][0][c&15] & p.nibbles[i][1][c>>4]
			}
		}
	}
	return p
}

func newWindowPrefilter(b *bucket, patterns []Pattern, members []uint32, offsets []uint16) *prefilter {
	p := &prefilter{level: b.level}
	var groups [shuffleGroups]windowGroup
	for m, id := range members {
		window := patterns[id].Text[offsets[m]:][:b.window]
		// Join the group whose chance of passing grows least.
		best, least := 0, math.Inf(1)
		for g := range groups {
			if growth := groups[g].oddsWith(window) - groups[g].odds; growth < least {
				best, least = g, growth
			}
		}
		groups[best].add(window)
		p.acceptAll(window, patterns[id].IgnoreCase, 1<<best)
	}
	for i := b.window; i < shuffleWidth; i++ {
		for c := range 256 {
			p.accept(i, byte(c), 0xFF)
		}
	}
	return p.matchKernel()
}

// A windowGroup tracks how likely a group is to pass a position of a log.
type windowGroup struct {
	has    [shuffleWidth][256]bool
	shares [shuffleWidth]float64
	odds   float64
}

func (g *windowGroup) shareWith(i int, c byte) float64 {
	if g.has[i][lower(c)] {
		return g.shares[i]
	}
	return g.shares[i] + byteOdds(c)
}

func (g *windowGroup) oddsWith(window string) float64 {
	odds := 1.0
	for i := range len(window) {
		odds *= g.shareWith(i, window[i])
	}
	return odds
}

func (g *windowGroup) add(window string) {
	g.odds = g.oddsWith(window)
	for i := range len(window) {
		g.shares[i] = g.shareWith(i, window[i])
		g.has[i][lower(window[i])] = true
	}
}

// newAlphabetPrefilter returns nil if the patterns use so many different bytes
// that most text is made of them.
func newAlphabetPrefilter(b *bucket, patterns []Pattern, members []uint32) *prefilter {
	var used [256]bool
	run := maxRun
	ignoreCase := false
	for _, id := range members {
		text := patterns[id].Text
		run = min(run, len(text))
		ignoreCase = ignoreCase || patterns[id].IgnoreCase
		for i := range len(text) {
			used[text[i]] = true
		}
	}
	run = 1 << (bits.Len(uint(run)) - 1)
	p := &prefilter{level: b.level, run: run}
	share := 0.0
	for i := range used {
		c := byte(i)
		if used[c] || ignoreCase && used[otherCase(c)] {
			// A group for each high nibble keeps AVX2 exact on ASCII.
			p.accept(0, c, 1<<(c>>4&7))
		}
		if c == lower(c) && (used[c] || used[otherCase(c)]) {
			share += byteOdds(c)
		}
	}
	const worthwhile = 0.02
	if run < minRun || used[' '] || math.Pow(share, float64(run)) > worthwhile {
		return nil
	}
	return p.matchKernel()
}

// markPortable sets bit i of out where position i suits one group. It is the
// twin of the vector kernels.
func (p *prefilter) markPortable(text []byte, out []uint64) {
	width := shuffleWidth
	if p.run > 0 {
		width = 1
	}
	clear(out)
	for at := range 64 * len(out) {
		groups := uint8(0xFF)
		for i, c := range text[at : at+width] {
			groups &= p.tables[i][c]
		}
		if groups != 0 {
			out[at/64] |= 1 << (at % 64)
		}
	}
}

// keepRuns turns marks on alphabet bytes into marks on the probes whose window
// lies in a run of them. Beyond both ends it assumes that a run goes on.
func (p *prefilter) keepRuns(marks []uint64, window, stride int) {
	run := p.run
	// probes has a bit at every multiple of the stride.
	probes := ^uint64(0) / (1<<stride - 1)
	before := ^uint64(0)
	for i, starts := range marks {
		next := ^uint64(0)
		if i+1 < len(marks) {
			next = marks[i+1]
		}
		// Shrink each run to the places where enough of its bytes start.
		starts, next = shrink(starts, next, 1)
		starts, next = shrink(starts, next, 2)
		if run > 4 {
			starts, next = shrink(starts, next, 4)
		}
		if run > 8 {
			starts, next = shrink(starts, next, 8)
		}
		if run > 16 {
			starts, _ = shrink(starts, next, 16)
		}
		// Widen what is left to the windows that follow.
		windows := starts
		if run > window && starts|before>>maxRun != 0 {
			for by := 1; by < run; by *= 2 {
				windows = windows | windows<<by | before>>(64-by)
				before |= before << by
			}
		}
		marks[i] = windows & probes
		before = starts
	}
}

// shrink keeps those of 128 bits that have another one so many places up.
func shrink(low, high uint64, by uint) (uint64, uint64) {
	return low & (low>>by | high<<(64-by)), high & (high >> by)
}
