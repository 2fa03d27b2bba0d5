package lists

import (
	"slices"
	"strings"
	"unicode"
)

// A role is what a column's name says about its cells.
type role int

const (
	// roleAside is for a column whose cells may look like entries, but only tell about them.
	roleAside role = iota
	roleUnknown
	// roleNamed is for a column that is named after a kind of entry.
	roleNamed
	// roleIndicator is for the one column of a feed that has its entries, of whatever kind.
	roleIndicator
)

func roleOf(name string) role {
	words := wordsOf(name)
	has := func(known string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return isOneOf(word, known) })
	}
	switch {
	case isReference(words), has("detail imphash authentihash uuid version mask netmask email contact"),
		has("url urls") && has("source info report feed"):
		return roleAside
	case isOneOf(strings.Join(words, "_"), "ioc iocs ioc_value indicator indicators indicator_value observable"):
		return roleIndicator
	case has("ip ips ipv4 ipv6 ipaddress addr address addresses cidr cidrs network networks netblock subnet prefix prefixes range ranges " +
		"domain domains domainname host hosts hostname hostnames fqdn url urls hash hashes digest digests checksum md5 sha sha1 sha256 sha512 value entry"):
		return roleNamed
	case has("id source file filename path comment comments note notes description reason tag tags malware family signature threat " +
		"clamav type alias author org organization organisation isp asname provider feed copyright terms"):
		return roleAside
	default:
		return roleUnknown
	}
}

// isReference reports whether a name is that of a place where an entry was reported.
func isReference(words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool {
		return isOneOf(word, "link links permalink reference references ref reporter meta metadata")
	})
}

// wordsOf splits a name such as dst_ip, "IP address" or ipv4Prefix, in lower case.
func wordsOf(name string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range name {
		if unicode.IsUpper(r) && (unicode.IsLower(previous) || unicode.IsDigit(previous)) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		previous = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// noteRank says how good a note a column makes. The best is 0, and -1 is none.
func noteRank(name string) int {
	best := strings.Fields("note notes comment comments sblid malware_printable malware malware_family family signature threat threat_name " +
		"description reason listingreason threat_type category tags label info service name as_name file_name filename target count score")
	return slices.Index(best, strings.Join(wordsOf(name), "_"))
}
