package rules

import (
	"bytes"
	"sort"

	"github.com/logkarp/logkarp/internal/parse"
)

// A view is a text with something decoded or left out, that knows where each of
// its bytes came from.
type view struct {
	data []byte
	// from[i] and to[i] bound the source of data[i]. If they are nil, data is
	// a plain slice of its source, and starts at base.
	from, to []int32
	base     int
}

// newView returns an empty one with room for size bytes.
func newView(size int) view {
	bounds := make([]int32, 2*size)
	return view{data: make([]byte, 0, size), from: bounds[:0:size], to: bounds[size:size]}
}

// add appends bytes that stand for the source's [from, to).
func (v *view) add(data []byte, from, to int) {
	for _, c := range data {
		v.data, v.from, v.to = append(v.data, c), append(v.from, int32(from)), append(v.to, int32(to))
	}
}

// copy appends bytes that stand at the source's offset as they are.
func (v *view) copy(data []byte, offset int) {
	v.data = append(v.data, data...)
	for i := range int32(len(data)) {
		v.from, v.to = append(v.from, int32(offset)+i), append(v.to, int32(offset)+i+1)
	}
}

// A span is the bytes [start, end) of some text.
type span struct{ start, end int }

func (s span) overlaps(other span) bool { return s.start < other.end && other.start < s.end }

func (s span) shifted(by int) span { return span{s.start + by, s.end + by} }

// outer maps a span of the view to its source.
func (v *view) outer(s span) span {
	switch {
	case v.from == nil:
		return span{v.base + s.start, v.base + s.end}
	case len(v.data) == 0:
		return span{}
	case s.start == s.end:
		at := int(v.to[max(0, s.start-1)])
		return span{at, at}
	default:
		return span{int(v.from[s.start]), int(v.to[s.end-1])}
	}
}

// inner maps a span of the source to all of the view that comes from it.
func (v *view) inner(s span) span {
	if v.from == nil {
		clamp := func(i int) int { return max(0, min(i-v.base, len(v.data))) }
		return span{clamp(s.start), clamp(s.end)}
	}
	return span{
		sort.Search(len(v.to), func(i int) bool { return int(v.to[i]) > s.start }),
		sort.Search(len(v.from), func(i int) bool { return int(v.from[i]) >= s.end }),
	}
}

const escape = parse.Escape

// withoutColours returns data less its terminal escape sequences.
func withoutColours(data []byte) view {
	at := bytes.IndexByte(data, escape)
	if at < 0 {
		return view{data: data}
	}
	v, done := newView(len(data)), 0
	for ; at >= 0; at = bytes.IndexByte(data[done:], escape) {
		v.copy(data[done:done+at], done)
		done += at + parse.SequenceLength(data[done+at:])
	}
	v.copy(data[done:], done)
	return v
}
