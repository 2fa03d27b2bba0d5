package address

import (
	"cmp"
	"container/heap"
	"encoding/binary"
	"math"
	"math/bits"
	"net/netip"
	"slices"
	"sort"
)

// A number is an address as an integer of 128 bits.
type number struct {
	high, low uint64
}

func numberOf(a netip.Addr) number {
	raw := a.As16()
	return number{binary.BigEndian.Uint64(raw[:8]), binary.BigEndian.Uint64(raw[8:])}
}

func (n number) compare(other number) int {
	if n.high != other.high {
		return cmp.Compare(n.high, other.high)
	}
	return cmp.Compare(n.low, other.low)
}

func (n number) minus(other number) number {
	low, borrow := bits.Sub64(n.low, other.low, 0)
	return number{n.high - other.high - borrow, low}
}

func (n number) next() number {
	low, carry := bits.Add64(n.low, 1, 0)
	return number{n.high + carry, low}
}

// A span is an entry with its first and last address.
type span struct {
	first, last number
	entry       int32
}

func spanOf(network netip.Prefix, entry int32) span {
	first := numberOf(network.Addr())
	hostBits := network.Addr().BitLen() - network.Bits()
	last := number{
		high: first.high | math.MaxUint64>>(128-hostBits),
		low:  first.low | math.MaxUint64>>max(0, 64-hostBits),
	}
	return span{first, last, entry}
}

// beats reports whether s has fewer addresses than other, or as many and comes first.
func (s span) beats(other span) bool {
	order := s.last.minus(s.first).compare(other.last.minus(other.first))
	return order < 0 || order == 0 && s.entry < other.entry
}

// ranges finds the most specific of spans that may overlap in any way.
type ranges struct {
	// spans is sorted by first address.
	spans []span
	// pieces divides the addresses into sorted stretches that each have one best span.
	pieces []piece
}

// A piece reaches from its first address to the next piece, or to the end of its span.
type piece struct {
	first number
	span  int32
}

func (r *ranges) add(s span) {
	r.spans = append(r.spans, s)
}

// index makes the pieces, in one sweep from the lowest address to the highest.
func (r *ranges) index() {
	slices.SortFunc(r.spans, func(a, b span) int { return a.first.compare(b.first) })
	// A span starts at most two pieces: its own, and the one after its end.
	r.pieces = make([]piece, 0, 2*len(r.spans))
	open := &openSpans{spans: r.spans}
	for i, s := range r.spans {
		r.closeBefore(open, s.first)
		heap.Push(open, int32(i))
		r.startPiece(s.first, open.indexes[0])
	}
	r.closeBefore(open, number{math.MaxUint64, math.MaxUint64})
}

// closeBefore lets the next best span take over wherever the best one ends before limit.
func (r *ranges) closeBefore(open *openSpans, limit number) {
	for open.Len() > 0 && open.best().last.compare(limit) < 0 {
		end := open.best().last
		for open.Len() > 0 && open.best().last.compare(end) <= 0 {
			heap.Pop(open)
		}
		if open.Len() > 0 {
			r.startPiece(end.next(), open.indexes[0])
		}
	}
}

func (r *ranges) startPiece(first number, best int32) {
	last := len(r.pieces) - 1
	switch {
	case last >= 0 && r.pieces[last].first == first:
		r.pieces[last].span = best
	case last < 0 || r.pieces[last].span != best:
		r.pieces = append(r.pieces, piece{first, best})
	}
}

func (r *ranges) lookup(a netip.Addr) (span, bool) {
	if len(r.pieces) == 0 {
		return span{}, false
	}
	n := numberOf(a)
	after := sort.Search(len(r.pieces), func(i int) bool { return r.pieces[i].first.compare(n) > 0 })
	if after == 0 {
		return span{}, false
	}
	s := r.spans[r.pieces[after-1].span]
	return s, n.compare(s.last) <= 0
}

// openSpans is a heap of the spans that the sweep has entered, with the best on top.
// A span that has ended stays in it until it reaches the top.
type openSpans struct {
	spans   []span
	indexes []int32
}

func (o *openSpans) best() span         { return o.spans[o.indexes[0]] }
func (o *openSpans) Len() int           { return len(o.indexes) }
func (o *openSpans) Less(i, j int) bool { return o.spans[o.indexes[i]].beats(o.spans[o.indexes[j]]) }
func (o *openSpans) Swap(i, j int)      { o.indexes[i], o.indexes[j] = o.indexes[j], o.indexes[i] }
func (o *openSpans) Push(index any)     { o.indexes = append(o.indexes, index.(int32)) }

// Pop returns nothing, because the sweep has no use for a span that has ended.
func (o *openSpans) Pop() any {
	o.indexes = o.indexes[:len(o.indexes)-1]
	return nil
}
