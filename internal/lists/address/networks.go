package address

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"
)

// networks finds the longest of the IPv4 networks that hold an address.
type networks struct {
	trie bart.Table[int32]
	// pending holds the networks that index has yet to insert.
	pending []pendingNetwork
}

type pendingNetwork struct {
	octets [4]byte
	bits   uint8
	entry  int32
}

func (n *networks) add(network netip.Prefix, entry int32) {
	n.pending = append(n.pending, pendingNetwork{network.Addr().As4(), uint8(network.Bits()), entry})
}

// index fills the trie in the order of the addresses. In a large list's own
// order, most of the time would go to cache misses.
func (n *networks) index() {
	slices.SortFunc(n.pending, func(a, b pendingNetwork) int { return cmp.Compare(a.order(), b.order()) })
	for _, p := range n.pending {
		n.trie.Insert(netip.PrefixFrom(netip.AddrFrom4(p.octets), int(p.bits)), p.entry)
	}
	n.pending = nil
}

// order puts the first of equal entries last, so that it overwrites the others.
func (p pendingNetwork) order() uint64 {
	return uint64(binary.BigEndian.Uint32(p.octets[:]))<<32 | uint64(^uint32(p.entry))
}
