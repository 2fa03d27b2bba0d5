package address

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
)

func newTable(tb testing.TB, lists ...[]string) *Table {
	tb.Helper()
	table, err := NewTable(lists...)
	if err != nil {
		tb.Fatal(err)
	}
	return table
}

func TestLookupReturnsTheMostSpecificEntry(t *testing.T) {
	const all6 = "::-ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff"
	for _, c := range []struct {
		entries, addr string
		want          int
	}{
		{"", "1.2.3.4", -1},
		{"1.0.0.0/8 1.2.3.0/24 1.2.0.0/16", "1.2.3.4", 1},
		{"1.2.3.0/24 1.2.3.4/32 1.2.3.4 1.2.3.4-1.2.3.4", "1.2.3.4", 1},
		{"1.2.3.0-1.2.3.255 1.2.3.0/24", "1.2.3.4", 0},
		{"1.2.3.0/24 1.2.3.0-1.2.3.255", "1.2.3.4", 0},
		{"1.2.3.4-1.2.4.9 1.2.3.0/24", "1.2.3.4", 1},
		{"::/0 " + all6, "1.2.3.4", -1},
		{"0.0.0.0/0 0.0.0.0-255.255.255.255", "::1", -1},
		{all6 + " ::/0", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff", 0},
		{all6 + " ::/1", "::", 1},
		{"1.2.3.4", "::ffff:1.2.3.4", 0},
		{"::ffff:1.2.3.4", "1.2.3.4", 0},
		{"::ffff:1.2.3.0/120", "1.2.3.4", 0},
		{"fe80::/10", "fe80::1%eth0", 0},
	} {
		got, ok := newTable(t, strings.Fields(c.entries)).Lookup(netip.MustParseAddr(c.addr))
		if !ok {
			got = -1
		}
		if got != c.want {
			t.Errorf("%s in %q: got entry %d, want %d", c.addr, c.entries, got, c.want)
		}
	}
}

func TestHasIPv6(t *testing.T) {
	for entry, want := range map[string]bool{
		"::1": true, "2001:db8::/32": true, "::1-::5": true,
		"1.2.3.4": false, "1.2.3.0/24": false, "1.2.3.4-1.2.3.9": false, "::ffff:1.2.3.4": false,
	} {
		if got := newTable(t, []string{entry}).HasIPv6(); got != want {
			t.Errorf("%s: got %t", entry, got)
		}
	}
}

func TestNewTableNamesABadEntry(t *testing.T) {
	for _, entry := range []string{"", "a.example", "1.2.3.0/33", "1.2.3.9-1.2.3.4", "1.2.3.4-::1", "1.2.3.4-", "-1.2.3.4"} {
		_, err := NewTable([]string{"1.2.3.4", entry})
		if err == nil || !strings.Contains(err.Error(), `"`+entry+`" is not`) {
			t.Errorf("%q: got %v", entry, err)
		}
	}
}

// bounds returns the first and last address of an entry.
func bounds(entry string) (first, last netip.Addr) {
	if network, err := netip.ParsePrefix(entry); err == nil {
		raw := network.Addr().AsSlice()
		for bit := network.Bits(); bit < 8*len(raw); bit++ {
			raw[bit/8] |= 0x80 >> (bit % 8)
		}
		last, _ = netip.AddrFromSlice(raw)
		return network.Addr(), last
	}
	ends := strings.Split(entry, "-")
	return netip.MustParseAddr(ends[0]), netip.MustParseAddr(ends[len(ends)-1])
}

func bruteLookup(entries []string, a netip.Addr) (best int, ok bool) {
	var smallest *big.Int
	for i, entry := range entries {
		first, last := bounds(entry)
		if a.Less(first) || last.Less(a) {
			continue
		}
		size := new(big.Int).SetBytes(last.AsSlice())
		size.Sub(size, new(big.Int).SetBytes(first.AsSlice()))
		if smallest == nil || size.Cmp(smallest) < 0 {
			smallest = size
			best = i
		}
	}
	return best, smallest != nil
}

// crowdedAddr draws from few addresses, so that entries overlap and tie, also at both ends of the space.
func crowdedAddr(random *rand.Rand, size int) netip.Addr {
	raw := bytes.Repeat([]byte{byte(-random.IntN(2))}, size)
	raw[size-1] ^= byte(random.IntN(16))
	if random.IntN(3) == 0 {
		raw[random.IntN(size)] ^= 1 << random.IntN(8)
	}
	a, _ := netip.AddrFromSlice(raw)
	return a
}

func crowdedEntry(random *rand.Rand) string {
	size := []int{4, 16}[random.IntN(2)]
	a := crowdedAddr(random, size)
	switch random.IntN(6) {
	case 0:
		return a.String()
	case 1:
		return netip.PrefixFrom(a, random.IntN(8*size+1)).Masked().String()
	case 2:
		return netip.PrefixFrom(a, 8*size-random.IntN(5)).Masked().String()
	}
	b := crowdedAddr(random, size)
	if b.Less(a) {
		a, b = b, a
	}
	return a.String() + "-" + b.String()
}

func TestLookupAgreesWithBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 400 {
		entries := make([]string, 1+random.IntN(40))
		for i := range entries {
			entries[i] = crowdedEntry(random)
		}
		cut := random.IntN(len(entries))
		table := newTable(t, entries[:cut], nil, entries[cut:])
		for _, entry := range entries {
			first, last := bounds(entry)
			for _, a := range []netip.Addr{first.Prev(), first, last, last.Next()} {
				got, ok := table.Lookup(a)
				want, wantOK := bruteLookup(entries, a.Unmap())
				if ok != wantOK || got != want {
					t.Fatalf("%s in %q: got %d, %t, want %d, %t", a, entries, got, ok, want, wantOK)
				}
			}
		}
	}
}
