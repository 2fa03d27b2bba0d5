package matcher

import (
	"slices"
)

// An engine searches for patterns byte by byte, folding ASCII case only. It never
// changes. Tuning makes another.
type engine struct {
	patterns []Pattern
	buckets  []*bucket
	// longest is the length of the longest pattern.
	longest int
}

// newEngine sorts the members, which are indexes into patterns, into buckets.
func newEngine(patterns []Pattern, members []uint32, opts options) *engine {
	e := &engine{patterns: patterns}
	var repeating, nearlyRepeating []uint32
	members = slices.DeleteFunc(members, func(id uint32) bool {
		text := patterns[id].Text
		e.longest = max(e.longest, len(text))
		switch {
		case len(text) < longRepetition || !repeats(text[maxStride:len(text)-maxStride]):
			return false
		case repeats(text):
			repeating = append(repeating, id)
		default:
			nearlyRepeating = append(nearlyRepeating, id)
		}
		return true
	})
	for _, s := range planBuckets(patterns, members, opts.level) {
		e.add(s, slices.DeleteFunc(slices.Clone(members), func(id uint32) bool { return !s.takes(patterns[id].Text) }), opts)
	}
	// Of "aaa…ab", only the last window is rare, so it must be the only one.
	s, _ := cheapestShape(longPattern, longPattern, len(nearlyRepeating), 1, opts.level)
	e.add(s, nearlyRepeating, opts)
	// "aaa…aa" has no rare window, so the fewer probes, the better.
	e.add(shape{window: maxWindow, stride: maxStride}, repeating, opts)
	return e
}

func (e *engine) add(s shape, members []uint32, opts options) {
	if len(members) > 0 {
		e.buckets = append(e.buckets, newBucket(s, e.patterns, members, nil, opts))
	}
}
