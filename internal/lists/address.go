package lists

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
	"strconv"
	"strings"

	"github.com/logkarp/logkarp/internal/ascii"
)

// maxAddressText is the length of the longest network that netip prints.
const maxAddressText = len("ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff/128")

// normalAddress returns an address, a network or a range in its normal form.
// That is text itself if it is normal already.
func normalAddress(text string) (string, bool) {
	if text == "" || !ascii.IsHex(text[0]) && text[0] != ':' && text[0] != '[' {
		return "", false
	}
	if host, length, found := strings.Cut(text, "/"); found {
		return normalNetwork(text, host, length)
	}
	if first, last, found := strings.Cut(text, "-"); found {
		return normalRange(strings.TrimSpace(first), strings.TrimSpace(last))
	}
	if strings.HasSuffix(text, ".*") {
		return normalWildcard(text)
	}
	address, ok := parseAddress(withoutPort(text))
	if !ok {
		return "", false
	}
	var buffer [maxAddressText]byte
	return reuse(text, address.Unmap().AppendTo(buffer[:0])), true
}

// reuse returns normal as a string, which costs nothing if text is the same.
func reuse(text string, normal []byte) string {
	if text == string(normal) {
		return text
	}
	return string(normal)
}

func normalNetwork(text, host, length string) (string, bool) {
	address, ok := parseAddress(host)
	if !ok {
		return "", false
	}
	size, ok := prefixLength(length)
	if !ok || size > address.BitLen() {
		return "", false
	}
	const mappedBits = 96
	if address.Is4In6() && size >= mappedBits {
		address = address.Unmap()
		size -= mappedBits
	}
	if size == address.BitLen() {
		return address.String(), true
	}
	var buffer [maxAddressText]byte
	return reuse(text, netip.PrefixFrom(address, size).Masked().AppendTo(buffer[:0])), true
}

// prefixLength reads what follows a network's slash: a number, or a netmask.
func prefixLength(text string) (int, bool) {
	if len(text) <= 3 && isNumber(text) {
		size, err := strconv.Atoi(text)
		return size, err == nil
	}
	mask, ok := parseIPv4(text)
	if !ok {
		return 0, false
	}
	value := ipv4Number(mask)
	size := bits.OnesCount32(value)
	return size, bits.LeadingZeros32(^value) == size
}

func normalRange(from, to string) (string, bool) {
	first, ok := parseAddress(from)
	if !ok {
		return "", false
	}
	// In 192.0.2.1-9, the end gives only its last number.
	if first.Is4() && isNumber(to) {
		to = from[:strings.LastIndexByte(from, '.')+1] + to
	}
	last, ok := parseAddress(to)
	first = first.Unmap()
	last = last.Unmap()
	switch {
	case !ok || first.Is4() != last.Is4() || last.Less(first):
		return "", false
	case first == last:
		return first.String(), true
	default:
		return first.String() + "-" + last.String(), true
	}
}

// normalWildcard reads 192.0.2.* and 192.0.*.* as networks.
func normalWildcard(text string) (string, bool) {
	stars := strings.Count(text, "*")
	if stars > 3 || !strings.HasSuffix(text, strings.Repeat(".*", stars)) || strings.Contains(text, ":") {
		return "", false
	}
	return normalNetwork(text, strings.ReplaceAll(text, "*", "0"), strconv.Itoa(32-8*stars))
}

// withoutPort takes a port and brackets off a host.
func withoutPort(text string) string {
	colon := strings.LastIndexByte(text, ':')
	if colon > 0 && isNumber(text[colon+1:]) && (text[colon-1] == ']' || strings.IndexByte(text, ':') == colon) {
		text = text[:colon]
	}
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		return text[1 : len(text)-1]
	}
	return text
}

func parseAddress(text string) (netip.Addr, bool) {
	if address, ok := parseIPv4(text); ok {
		return address, true
	}
	// netip takes all that follows a percent sign for a zone, even a comment.
	if strings.Count(text, ":") < 2 || strings.ContainsAny(text, " \t,;|#") {
		return netip.Addr{}, false
	}
	address, err := netip.ParseAddr(text)
	return address.WithZone(""), err == nil
}

// parseIPv4 differs from netip in that it takes zero-padded numbers, which lists
// have so that they sort. Those are decimal.
func parseIPv4(text string) (netip.Addr, bool) {
	var octets [4]byte
	var count, value, digits int
	for i := range len(text) {
		c := text[i]
		switch {
		case ascii.IsDigit(c) && digits < 3:
			value = 10*value + int(c-'0')
			digits++
		case c == '.' && digits > 0 && count < 3:
			count++
			value = 0
			digits = 0
		default:
			return netip.Addr{}, false
		}
		if value > 255 {
			return netip.Addr{}, false
		}
		octets[count] = byte(value)
	}
	return netip.AddrFrom4(octets), count == 3 && digits > 0
}

func ipv4Number(address netip.Addr) uint32 {
	octets := address.As4()
	return binary.BigEndian.Uint32(octets[:])
}

func isNumber(text string) bool {
	for i := range len(text) {
		if !ascii.IsDigit(text[i]) {
			return false
		}
	}
	return text != ""
}
