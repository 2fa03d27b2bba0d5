package address

import (
	"bytes"
	"net/netip"

	"github.com/logkarp/logkarp/internal/ascii"
)

// readIPv4 reads the address whose third dot may be at text[dot].
func readIPv4(text []byte, dot int) (occurrence, bool) {
	if !ascii.IsDigit(byteAt(text, dot+1)) {
		return occurrence{}, false
	}
	run := digitsStart(text, dot)
	for range 2 {
		if byteAt(text, run-1) != '.' {
			return occurrence{}, false
		}
		run = digitsStart(text, run-1)
	}
	start, ok := wordStart(text, run)
	if !ok || byteAt(text, start-1) == '.' && ascii.IsDigit(byteAt(text, start-2)) {
		return occurrence{}, false
	}
	octets, end, ok := parseOctets(text, start)
	if !ok || !endsIPv4(text, start, end) || isVersion(text, start, end) {
		return occurrence{}, false
	}
	return occurrence{netip.AddrFrom4(octets), start, end}, true
}

// digitsStart returns the start of the digits that end at text[:end].
func digitsStart(text []byte, end int) int {
	for ascii.IsDigit(byteAt(text, end-1)) {
		end--
	}
	return end
}

// parseOctets parses four numbers with dots between. They are decimal even with leading zeros.
func parseOctets(text []byte, at int) (octets [4]byte, end int, ok bool) {
	for i := range octets {
		if i > 0 {
			if byteAt(text, at) != '.' {
				return octets, 0, false
			}
			at++
		}
		first := at
		value := 0
		for at-first < 3 && ascii.IsDigit(byteAt(text, at)) {
			value = value*10 + int(text[at]-'0')
			at++
		}
		if at == first || value > 255 {
			return octets, 0, false
		}
		octets[i] = byte(value)
	}
	return octets, at, true
}

// endsIPv4 reports whether an address that ends in dotted form is whole at its end.
func endsIPv4(text []byte, start, end int) bool {
	next := byteAt(text, end)
	if next != '.' {
		return !ascii.IsAlphanumeric(next)
	}
	if continuesNumber(text, end) {
		return hasDottedPort(text, start, end)
	}
	// The name for a reverse lookup spells another address, backwards.
	const reverse = ".in-addr.arpa"
	return !bytes.EqualFold(text[end:min(end+len(reverse), len(text))], []byte(reverse))
}

// hasDottedPort reports whether the fifth number is a port, as in tcpdump's
// "192.0.2.1.50000 > 192.0.2.2.443:". Only the arrow tells that from an OID.
func hasDottedPort(text []byte, start, end int) bool {
	const arrow = " > "
	after, ok := portEnd(text, end+1)
	if !ok || continuesNumber(text, after) {
		return false
	}
	return bytes.HasPrefix(text[after:], []byte(arrow)) || bytes.HasSuffix(text[:start], []byte(arrow))
}

// isVersion reports whether four numbers are a version in a user agent, as in
// Chrome/120.0.0.0 or rv:1.9.2.13. Paths, Java's host/192.0.2.1, Squid's
// DIRECT/192.0.2.1 and anything with a port are not.
func isVersion(text []byte, start, end int) bool {
	if byteAt(text, start-1) != '/' {
		return byteAt(text, start-1) == ':' && bytes.HasSuffix(text[:start], []byte(" rv:"))
	}
	if byteAt(text, end) == ':' && ascii.IsDigit(byteAt(text, end+1)) {
		return false
	}
	slash := start - 1
	name := slash
	for ascii.IsLetter(byteAt(text, name-1)) {
		name--
	}
	switch byteAt(text, name-1) {
	case ' ', '+', '"', '(', '\n': // IIS writes a plus for each space.
		product := text[name:slash]
		// Opera is the one common browser whose name is all capitals.
		return string(product) == "OPR" || ascii.IsUpper(text[name]) && bytes.ContainsFunc(product, isLowerRune)
	}
	return false
}

func isLowerRune(r rune) bool { return ascii.IsLower(byte(r)) }
