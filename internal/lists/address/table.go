package address

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
)

// A Table holds the entries of lists. It is safe for concurrent use.
type Table struct {
	// Single addresses are smaller and faster in maps than in the trie.
	singles4  map[[4]byte]int32
	singles6  map[[16]byte]int32
	networks4 networks
	// Ranges are not split into networks, of which one range can need over 200.
	// IPv6 networks count as ranges. They are sparse, so that a million take
	// 145 MB in the trie, which is over twice what they take here.
	ranges4, ranges6 ranges
}

// NewTable builds a table from entries in normal form: "192.0.2.1",
// "192.0.2.0/24" or "192.0.2.1-192.0.2.9", and the same for IPv6.
func NewTable(lists ...[]string) (*Table, error) {
	count := 0
	for _, list := range lists {
		count += len(list)
	}
	if count > math.MaxInt32 {
		return nil, fmt.Errorf("%d addresses are more than a rule can hold", count)
	}
	t := tableWithRoomFor(lists)
	// Going backwards lets the first of equal entries overwrite the others.
	for _, list := range slices.Backward(lists) {
		for _, text := range slices.Backward(list) {
			count--
			if err := t.add(text, int32(count)); err != nil {
				return nil, fmt.Errorf("%q is not an address, network or range: %w", text, err)
			}
		}
	}
	t.networks4.index()
	t.ranges4.index()
	t.ranges6.index()
	return t, nil
}

// tableWithRoomFor returns an empty table that need not grow to hold the lists.
// Growing would leave garbage, and the collector may be off while lists load.
func tableWithRoomFor(lists [][]string) *Table {
	var singles4, singles6, networks4, ranges4, ranges6 int
	for _, list := range lists {
		for _, text := range list {
			ipv6 := strings.Contains(text, ":")
			isNetwork := strings.Contains(text, "/")
			isRange := strings.Contains(text, "-")
			switch {
			case ipv6 && (isNetwork || isRange):
				ranges6++
			case ipv6:
				singles6++
			case isRange:
				ranges4++
			case isNetwork:
				networks4++
			default:
				singles4++
			}
		}
	}
	return &Table{
		singles4:  make(map[[4]byte]int32, singles4),
		singles6:  make(map[[16]byte]int32, singles6),
		networks4: networks{pending: make([]pendingNetwork, 0, networks4)},
		ranges4:   ranges{spans: make([]span, 0, ranges4)},
		ranges6:   ranges{spans: make([]span, 0, ranges6)},
	}
}

func (t *Table) add(text string, entry int32) error {
	if strings.Contains(text, "/") {
		return t.addNetwork(text, entry)
	}
	if first, last, ok := strings.Cut(text, "-"); ok {
		return t.addRange(first, last, entry)
	}
	a, err := netip.ParseAddr(text)
	if err != nil {
		return err
	}
	t.addSingle(a.Unmap(), entry)
	return nil
}

func (t *Table) addSingle(a netip.Addr, entry int32) {
	if a.Is4() {
		t.singles4[a.As4()] = entry
	} else {
		t.singles6[a.As16()] = entry
	}
}

func (t *Table) addNetwork(text string, entry int32) error {
	network, err := netip.ParsePrefix(text)
	if err != nil {
		return err
	}
	network = network.Masked()
	if network.Addr().Is4In6() {
		const mappedBits = 96
		network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-mappedBits)
	}
	switch {
	case network.IsSingleIP():
		t.addSingle(network.Addr(), entry)
	case network.Addr().Is4():
		t.networks4.add(network, entry)
	default:
		t.ranges6.add(spanOf(network, entry))
	}
	return nil
}

func (t *Table) addRange(firstText, lastText string, entry int32) error {
	first, err := netip.ParseAddr(firstText)
	if err != nil {
		return err
	}
	last, err := netip.ParseAddr(lastText)
	if err != nil {
		return err
	}
	first = first.Unmap().WithZone("")
	last = last.Unmap().WithZone("")
	switch {
	case first.Is4() != last.Is4():
		return errors.New("one end is IPv4 and the other IPv6")
	case last.Less(first):
		return errors.New("it ends before it starts")
	case first == last:
		t.addSingle(first, entry)
	default:
		t.rangesFor(first).add(span{numberOf(first), numberOf(last), entry})
	}
	return nil
}

func (t *Table) rangesFor(a netip.Addr) *ranges {
	if a.Is4() {
		return &t.ranges4
	}
	return &t.ranges6
}

// HasIPv6 reports whether any entry is IPv6.
func (t *Table) HasIPv6() bool {
	return len(t.singles6) > 0 || len(t.ranges6.spans) > 0
}

// Lookup returns the entry that holds a and has the fewest addresses, and of
// equals the first. Entries are numbered from 0, across the lists in order.
func (t *Table) Lookup(a netip.Addr) (entry int, ok bool) {
	if !a.IsValid() {
		return 0, false
	}
	a = a.Unmap()
	if single, ok := t.lookupSingle(a); ok {
		return int(single), true
	}
	inRange, ok := t.rangesFor(a).lookup(a)
	if !ok {
		inNetwork, ok := t.networks4.trie.Lookup(a)
		return int(inNetwork), ok
	}
	network, inNetwork, ok := t.networks4.trie.LookupPrefixLPM(netip.PrefixFrom(a, a.BitLen()))
	if ok && spanOf(network, inNetwork).beats(inRange) {
		return int(inNetwork), true
	}
	return int(inRange.entry), true
}

func (t *Table) lookupSingle(a netip.Addr) (entry int32, ok bool) {
	if a.Is4() {
		entry, ok = t.singles4[a.As4()]
	} else {
		entry, ok = t.singles6[a.As16()]
	}
	return entry, ok
}
