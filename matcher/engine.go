package matcher

import (
	"slices"
)

// An engine searches for patterns byte by byte, folding ASCII case only.
type engine struct {
	patterns []Pattern
	buckets  []*bucket
}

// newEngine sorts the members, which are indexes into patterns, into buckets.
func newEngine(patterns []Pattern, members []uint32, opts options) engine {
	e := engine{patterns: patterns}
	add := func(s shape, members []uint32) {
		if len(members) > 0 {
			e.buckets = append(e.buckets, newBucket(s, patterns, members, opts))
		}
	}
	class := func(id uint32) int { return min(len(patterns[id].Text), longPattern) }
	var counts [longPattern + 1]int
	var repeating, nearlyRepeating []uint32
	members = slices.DeleteFunc(members, func(id uint32) bool {
		switch text := patterns[id].Text; {
		case len(text) < longRepetition || !repeats(text[maxStride:len(text)-maxStride]):
			counts[class(id)]++
			return false
		case repeats(text):
			repeating = append(repeating, id)
		default:
			nearlyRepeating = append(nearlyRepeating, id)
		}
		return true
	})
	for _, s := range plan(counts, opts.level) {
		add(s, slices.DeleteFunc(slices.Clone(members), func(id uint32) bool {
			return class(id) < s.shortest || class(id) > s.longest
		}))
	}
	// Of "aaa…ab", only the last window is rare, so it must be the only one.
	s, _ := cheapestShape(longPattern, longPattern, len(nearlyRepeating), 1, opts.level)
	add(s, nearlyRepeating)
	// "aaa…aa" has no rare window, so the fewer probes, the better.
	add(shape{window: maxWindow, stride: maxStride}, repeating)
	return e
}
