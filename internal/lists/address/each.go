// Package address finds IP addresses in text, and looks them up among the
// addresses, networks and ranges of lists.
//
// The search has two steps. The first makes bit masks of the dots and colons,
// and picks the few places where they stand as closely as in an address. The
// second reads the text around each such place. Both take linear time, and
// neither allocates.
package address

import (
	"math/bits"
	"net/netip"
)

// Each calls yield with every whole address in text, in order of start, until
// yield returns false. The span leaves out any port, brackets and zone.
//
// An IPv4-mapped address comes once, as IPv4. Other IPv6 addresses come only if
// ipv6 is true. If one ends in dotted form, as in 64:ff9b::192.0.2.1, that IPv4
// address follows it.
func Each(text []byte, ipv6 bool, yield func(a netip.Addr, start, end int) bool) {
	r := reader{text: text, ipv6: ipv6}
	var batch [batchSize]marks
	var before marks
	for offset := 0; offset < len(text); {
		for _, m := range mark(text[offset:], &batch) {
			for places := candidates(before, m); places != 0; places &= places - 1 {
				found, ok := r.read(offset + bits.TrailingZeros64(places))
				if ok && !yield(found.addr, found.start, found.end) {
					return
				}
			}
			before = m
			offset += chunkSize
		}
	}
}

// candidates returns the places in a chunk that may be the third dot of an IPv4
// address, the second colon of "::", or the fourth or a later colon of an IPv6
// address. Every address has such a place, and a time of day has none.
func candidates(before, m marks) uint64 {
	// The first places of a chunk depend on the last 16 bytes of the one before it.
	const overlap = 16
	seam := marks{
		dots:   before.dots>>(chunkSize-overlap) | m.dots<<overlap,
		colons: before.colons>>(chunkSize-overlap) | m.colons<<overlap,
	}
	return thirdDots(m.dots) | thirdDots(seam.dots)>>overlap | lateColons(m.colons) | lateColons(seam.colons)>>overlap
}

// thirdDots keeps the dots that follow two others, with one to three bytes between each pair.
func thirdDots(dots uint64) uint64 {
	second := dots & (dots<<2 | dots<<3 | dots<<4)
	return dots & (second<<2 | second<<3 | second<<4)
}

// lateColons keeps the colons that follow another directly, or follow three
// others with one to four bytes between each pair.
func lateColons(colons uint64) uint64 {
	second := colons & afterGroup(colons)
	third := colons & afterGroup(second)
	return colons & (afterGroup(third) | colons<<1)
}

// afterGroup returns the places that are two to five bytes after one of the colons.
func afterGroup(colons uint64) uint64 {
	pair := colons<<2 | colons<<3
	return pair | pair<<2
}

// An occurrence is an address and its span in the text.
type occurrence struct {
	addr       netip.Addr
	start, end int
}

// A reader reads the addresses at a text's candidates, which it must be given in order.
type reader struct {
	text []byte
	ipv6 bool
	// next is where the text that has been read ends. Skipping the candidates
	// before it keeps the time linear.
	next int
}

func (r *reader) read(at int) (occurrence, bool) {
	if at < r.next {
		return occurrence{}, false
	}
	if r.text[at] == '.' {
		return readIPv4(r.text, at)
	}
	start, end := hexRun(r.text, at)
	r.next = end
	found, ok := readIPv6(r.text, start, end)
	if ok && found.addr.Is4In6() {
		found.addr = found.addr.Unmap()
		r.next = max(end, found.end)
		return found, true
	}
	return found, ok && r.ipv6
}
