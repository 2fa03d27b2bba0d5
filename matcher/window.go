package matcher

import (
	"math"
	"math/bits"
	"strings"
)

// byteOdds is the rough share of log text that a byte has, with both cases of
// a letter taken together. It is a prior from the make-up of English and of
// timestamps, and steers speed only, never results.
func byteOdds(b byte) float64 {
	const lettersByUse = "etaoinsrcldpumhfgbwvykxjqz"
	switch rank := strings.IndexByte(lettersByUse, lower(b)); {
	case rank >= 0:
		return 0.055 * math.Pow(0.88, float64(rank))
	case b == ' ':
		return 0.1
	case b >= '0' && b <= '2':
		return 0.04
	case b >= '3' && b <= '9', b == '.', b == ':', b == '-', b == '/':
		return 0.02
	case strings.IndexByte("\"=_,[]()\n", b) >= 0:
		return 0.006
	case b >= 0xC2 && b <= 0xEF: // A script has few lead bytes, so each is frequent.
		return 0.004
	default:
		return 0.0005
	}
}

// A windowPicker chooses the windows under which patterns enter a bucket. The
// best are rare in logs and shared by few patterns. The first one, such as
// "http://w" or "192.168.", is often the worst.
type windowPicker struct {
	b *bucket
	// cost is that of each byte, in quarter bits. A more frequent byte costs more.
	cost [256]int32
	// shared counts how often each window occurs in a sample of the patterns. A
	// window's hash, moved right by shift, is its index.
	shared    []uint16
	shift     uint
	stopEarly bool
	// heat is nil unless there is a sample of the text.
	heat *heatMap
	// costs holds the cost of each window of the current pattern.
	costs []int32
}

const (
	sampleWindows = 1 << 16
	// At least samplePattern patterns are sampled, however long they are.
	samplePattern = 64

	// sharingCost is what each doubling of a window's users adds, in quarter
	// bits. A window that many patterns have is likely to be in the text too.
	sharingCost = 8

	// heatCost is what each occurrence in a sample of the text adds. That is no guess,
	// so a few outweigh all else.
	heatCost = 24

	// goldenRatio is a fixed multiplier, so that equal lists get equal windows.
	goldenRatio = 0x9E3779B97F4A7C15

	// In a bucket of more patterns than stopEarlyAbove, a pattern that begins
	// with stopEarlyAfter unshared windows is not examined any further.
	stopEarlyAbove = 1 << 15
	stopEarlyAfter = 6
)

func newWindowPicker(b *bucket, patterns []Pattern, members []uint32, sample []byte) *windowPicker {
	p := &windowPicker{b: b, stopEarly: len(members) > stopEarlyAbove}
	if sample != nil {
		p.heat = newHeatMap(sample, b.mask)
	}
	for c := range p.cost {
		p.cost[c] = int32(4 * math.Log2(byteOdds(byte(c))))
	}
	windows := 0
	for _, id := range members {
		windows += len(patterns[id].Text) - b.window + 1
	}
	size := bits.Len(uint(min(windows, sampleWindows))) + 2
	p.shared = make([]uint16, 1<<size)
	p.shift = uint(64 - size)
	step := max(1, min(windows/sampleWindows, len(members)/samplePattern))
	for i := 0; i < len(members); i += step {
		text := patterns[members[i]].Text
		for at := 0; at+b.window <= len(text); at++ {
			if n := p.users(text, at); *n < math.MaxUint16 {
				*n++
			}
		}
	}
	return p
}

// users returns the counter of the window at text[at:].
func (p *windowPicker) users(text string, at int) *uint16 {
	return &p.shared[(load(text, at)&p.b.mask)*goldenRatio>>p.shift]
}

// pick returns the offset of the first of the pattern's windows. The others,
// one for each step of the stride, follow it byte by byte.
func (p *windowPicker) pick(text string) int {
	window, stride := p.b.window, p.b.stride
	if len(text) == window+stride-1 {
		return 0
	}
	if p.b.shape.atPivot {
		return p.pickAtPivot(text)
	}
	var bytesCost, runCost int32
	for i := range window - 1 {
		bytesCost += p.cost[text[i]]
	}
	p.costs = p.costs[:0]
	best, lowest := 0, int32(math.MaxInt32)
	unshared := true
	for at := 0; at+window <= len(text); at++ {
		bytesCost += p.cost[text[at+window-1]]
		users := *p.users(text, at)
		cost := bytesCost + p.costOfUse(text, at, users)
		bytesCost -= p.cost[text[at]]

		p.costs = append(p.costs, cost)
		runCost += cost
		if first := at - stride + 1; first >= 0 {
			if runCost <= lowest {
				best, lowest = first, runCost
			}
			runCost -= p.costs[first]
		}
		unshared = unshared && users <= 3
		if unshared && p.stopEarly && at >= stopEarlyAfter {
			break
		}
	}
	return best
}

// costOfUse is the part of a window's cost that comes from other patterns, and from the text.
func (p *windowPicker) costOfUse(text string, at int, users uint16) int32 {
	cost := sharingCost * int32(bits.Len16(users))
	if p.heat != nil {
		cost += heatCost * int32(*p.heat.of(load(text, at) & p.b.mask))
	}
	return cost
}

func (p *windowPicker) pickAtPivot(text string) (best int) {
	lowest := int32(math.MaxInt32)
	for at := range pivotWindows(text, p.b.shape.pivot, p.b.window) {
		cost := p.costOfUse(text, at, *p.users(text, at))
		for i := range p.b.window {
			cost += p.cost[text[at+i]]
		}
		if cost < lowest {
			best = at
			lowest = cost
		}
	}
	return best
}
