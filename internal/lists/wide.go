package lists

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
)

// WidthWarning returns a warning if an entry in its normal form covers nearly
// everything, and otherwise "".
func WidthWarning(match, entry string) string {
	switch {
	case match == schema.MatchAddress && isWideNetwork(entry):
		return fmt.Sprintf("%s covers all or much of the internet", entry)
	case match == schema.MatchDomain && isPublicSuffix(entry):
		return fmt.Sprintf("%q covers every name that ends in .%s", entry, entry)
	default:
		return ""
	}
}

// isWideNetwork reports whether an entry is wider than a /8 and has addresses
// that are in use. Lists of bogons have wide entries, but not such.
func isWideNetwork(entry string) bool {
	from, to, isRange := strings.Cut(entry, "-")
	if isRange {
		return isWideRange(netip.MustParseAddr(from), netip.MustParseAddr(to))
	}
	// Only a prefix length of one digit can be short enough.
	if len(entry) < 2 || entry[len(entry)-2] != '/' {
		return false
	}
	network := netip.MustParsePrefix(entry)
	if network.Bits() >= 8 {
		return false
	}
	last := network.Addr().AsSlice()
	last[0] |= 0xFF >> network.Bits()
	for i := 1; i < len(last); i++ {
		last[i] = 0xFF
	}
	end, _ := netip.AddrFromSlice(last)
	return isWideRange(network.Addr(), end)
}

func isWideRange(first, last netip.Addr) bool {
	if first.Is4() {
		return ipv4Number(last)-ipv4Number(first) >= 1<<24 && first.As4()[0] < 224
	}
	low := first.As16()[0]
	high := last.As16()[0]
	// The registries hand out IPv6 addresses that start with these bytes.
	for _, inUse := range []byte{0x20, 0x24, 0x26, 0x28, 0x2A, 0x2C} {
		if low <= inUse && inUse <= high && low < high {
			return true
		}
	}
	return false
}

// isPublicSuffix knows top-level domains, and the likes of co.uk and com.au. The
// full list is large, and its library links an HTTP client.
func isPublicSuffix(name string) bool {
	first, country, found := strings.Cut(name, ".")
	return !found || len(country) == 2 && isOneOf(first, "co com net org gov edu ac or ne go gob mil")
}
