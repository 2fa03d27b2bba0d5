package parse

import "sort"

// A View is a text with something decoded or left out. It knows where in its
// source each of its bytes came from, so a span can be mapped either way.
type View struct {
	Data []byte
	// from[i] and to[i] bound the source of Data[i]. If they are nil, Data is
	// a plain slice of its source, and starts at base.
	from, to []int32
	base     int
}

// SliceAt returns the view of data that stands unchanged in its source, at base.
func SliceAt(data []byte, base int) View { return View{Data: data, base: base} }

// newView returns an empty view with room for size bytes.
func newView(size int) View {
	bounds := make([]int32, 2*size)
	return View{Data: make([]byte, 0, size), from: bounds[:0:size], to: bounds[size:size]}
}

// appendDecoded appends bytes that stand for the source's [from, to).
func (v *View) appendDecoded(data []byte, from, to int) {
	v.Data = append(v.Data, data...)
	for range data {
		v.from = append(v.from, int32(from))
		v.to = append(v.to, int32(to))
	}
}

// appendUnchanged appends bytes that the source has at offset.
func (v *View) appendUnchanged(data []byte, offset int) {
	v.Data = append(v.Data, data...)
	from, to := v.from, v.to
	for i := range int32(len(data)) {
		from = append(from, int32(offset)+i)
		to = append(to, int32(offset)+i+1)
	}
	v.from, v.to = from, to
}

// Decoded reports whether the view is more than a slice of its source.
func (v *View) Decoded() bool { return v.from != nil }

// All returns the span of the whole view.
func (v *View) All() Span { return Span{0, len(v.Data)} }

// ToSource maps a span of the view to its source.
func (v *View) ToSource(s Span) Span {
	switch {
	case v.from == nil:
		return s.Shifted(v.base)
	case len(v.Data) == 0:
		return Span{}
	case s.Start == s.End:
		at := int(v.to[max(0, s.Start-1)])
		return Span{at, at}
	default:
		return Span{int(v.from[s.Start]), int(v.to[s.End-1])}
	}
}

// FromSource maps a span of the source to all of the view that comes from it.
func (v *View) FromSource(s Span) Span {
	if v.from == nil {
		clamp := func(i int) int { return max(0, min(i-v.base, len(v.Data))) }
		return Span{clamp(s.Start), clamp(s.End)}
	}
	return Span{
		sort.Search(len(v.to), func(i int) bool { return int(v.to[i]) > s.Start }),
		sort.Search(len(v.from), func(i int) bool { return int(v.from[i]) >= s.End }),
	}
}

// resolve turns a view of v's data into a view of v's source.
func (v *View) resolve(inner View) View {
	if !v.Decoded() && v.base == 0 {
		return inner
	}
	if len(inner.Data) == 0 {
		return SliceAt(nil, v.ToSource(inner.ToSource(Span{})).Start)
	}
	resolved := newView(len(inner.Data))
	for i := range inner.Data {
		at := v.ToSource(inner.ToSource(Span{i, i + 1}))
		resolved.appendDecoded(inner.Data[i:i+1], at.Start, at.End)
	}
	return resolved
}
