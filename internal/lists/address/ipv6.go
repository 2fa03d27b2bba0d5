package address

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"github.com/logkarp/logkarp/internal/ascii"
)

const (
	groupCount  = 8
	groupDigits = 4
)

// hexRun returns the span of hex digits and colons around text[at].
func hexRun(text []byte, at int) (start, end int) {
	start = at
	for start > 0 && (ascii.IsHex(text[start-1]) || text[start-1] == ':') {
		start--
	}
	end = at
	for end < len(text) && (ascii.IsHex(text[end]) || text[end] == ':') {
		end++
	}
	return start, end
}

// readIPv6 reads the address in a run of hex digits and colons. A run holds at
// most one, perhaps between a label and a port or a word.
func readIPv6(text []byte, runStart, runEnd int) (occurrence, bool) {
	start := skipLabel(text, runStart, runEnd)
	var g groups
	end := g.parse(text, start)
	if !g.complete() || !endsIPv6(text, start, end, g.dotted) || g.lookAlike(text[start:end]) {
		return occurrence{}, false
	}
	return occurrence{g.addr(), start, end}, true
}

// skipLabel returns where an address would begin in a run, or runEnd if nowhere.
// What stands before the first colon is a label if it cannot be a group, as in
// "IPv6:" and "src:".
func skipLabel(text []byte, runStart, runEnd int) int {
	start, ok := wordStart(text, runStart)
	digits := bytes.IndexByte(text[start:runEnd], ':')
	if digits < 0 {
		return runEnd
	}
	// The label may be a file's name, as in grep's "access.log.1:".
	endsName := byteAt(text, start-1) == '.' && ascii.IsAlphanumeric(byteAt(text, start-2)) && digits < groupDigits
	bareColon := digits == 0 && byteAt(text, start+1) != ':'
	if ok && digits <= groupDigits && !endsName && !bareColon {
		return start
	}
	start += digits + 1
	// Addresses in use begin with four digits or with zeros. So "x2001:db8::1"
	// is a word that runs into an address, and not a label before "db8::1".
	first := byteAt(text, start)
	if digits >= groupDigits && first != ':' && first != '0' && codeAt(text, start, groupDigits, 16) < 0 {
		return runEnd
	}
	return start
}

// groups holds the groups of an IPv6 address as they are written.
type groups struct {
	values [groupCount]uint16
	count  int
	// hasGap says that there is a "::", and gap how many groups stand before it.
	hasGap bool
	gap    int
	// dotted says that the last two groups are written as an IPv4 address.
	dotted bool
}

// parse reads as many groups as an address can have, and returns where they end.
func (g *groups) parse(text []byte, at int) (end int) {
	for end = at; ; {
		switch {
		case !g.hasGap && byteAt(text, end) == ':' && byteAt(text, end+1) == ':':
			g.hasGap = true
			g.gap = g.count
			end += len("::")
			at = end
		case g.count == 0:
			// No colon stands before the first group.
		case byteAt(text, end) == ':':
			at = end + 1
		default:
			return end
		}
		groupEnd, ok := g.parseGroup(text, at)
		if !ok {
			return end
		}
		end = groupEnd
		if g.dotted {
			return end
		}
	}
}

// parseGroup adds the group at text[at:], if it is a whole word and there is room for it.
func (g *groups) parseGroup(text []byte, at int) (end int, ok bool) {
	value := 0
	for end = at; end-at < groupDigits && ascii.IsHex(byteAt(text, end)); end++ {
		value = value<<4 | hexValue(text[end])
	}
	if end == at || ascii.IsAlphanumeric(byteAt(text, end)) || g.room() < 1 {
		return 0, false
	}
	if continuesNumber(text, end) && g.room() >= 2 {
		if octets, dottedEnd, ok := parseOctets(text, at); ok {
			g.add(binary.BigEndian.Uint16(octets[:2]))
			g.add(binary.BigEndian.Uint16(octets[2:]))
			g.dotted = true
			return dottedEnd, true
		}
	}
	g.add(uint16(value))
	return end, true
}

func (g *groups) add(value uint16) {
	g.values[g.count] = value
	g.count++
}

// room returns how many more groups fit. A gap stands for at least one.
func (g *groups) room() int {
	if g.hasGap {
		return groupCount - 1 - g.count
	}
	return groupCount - g.count
}

func (g *groups) complete() bool {
	return g.room() == 0 || g.hasGap && g.room() > 0
}

// lookAlike reports whether a well-formed address is more likely something
// else: eight bytes of a hardware address, or a name like "a::b" or a bare "::".
func (g *groups) lookAlike(written []byte) bool {
	if g.hasGap {
		return bytes.Count(written, []byte(":")) == 2 && !bytes.ContainsAny(written, "0123456789")
	}
	for i := 2; i < len(written); i += len("00:") {
		if written[i] != ':' {
			return false
		}
	}
	return len(written) == len("00:11:22:33:44:55:66:77")
}

func (g *groups) addr() netip.Addr {
	var raw [16]byte
	for i, value := range g.values[:g.count] {
		if i >= g.gap {
			i += groupCount - g.count
		}
		binary.BigEndian.PutUint16(raw[2*i:], value)
	}
	return netip.AddrFrom16(raw)
}

// endsIPv6 reports whether an address is whole at its end.
func endsIPv6(text []byte, start, end int, dotted bool) bool {
	if dotted {
		return endsIPv4(text, start, end)
	}
	next := byteAt(text, end)
	if continuesNumber(text, end) {
		// tcpdump and BSD's netstat write a port after a dot.
		after, ok := portEnd(text, end+1)
		return ok && !continuesNumber(text, after)
	}
	if next != ':' {
		return !ascii.IsAlphanumeric(next)
	}
	if after, ok := portEnd(text, end+1); ok {
		// What follows the port must not be more groups.
		return !continuesGroups(text, after) && !continuesNumber(text, after)
	}
	return !continuesGroups(text, end)
}

// continuesGroups reports whether a colon stands at text[at], and after it
// another colon, a number or a group. Any other word is a message.
func continuesGroups(text []byte, at int) bool {
	if byteAt(text, at) != ':' {
		return false
	}
	first := at + 1
	end := first
	for ascii.IsHex(byteAt(text, end)) {
		end++
	}
	next := byteAt(text, first)
	return next == ':' || ascii.IsDigit(next) || end > first && !ascii.IsLetter(byteAt(text, end))
}
