package lists

import (
	"cmp"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
)

// isSinkhole reports whether an address is one that a hosts file sends names to, to block them.
func isSinkhole(address string) bool {
	return address == "0.0.0.0" || address == "::" || address == "::1" || strings.HasPrefix(address, "127.") && !strings.ContainsAny(address, "/-")
}

// isLocalName reports whether a name is one of those that every hosts file starts with.
func isLocalName(name string) bool {
	switch name {
	case "localhost", "localhost.localdomain", "localhost4", "localhost4.localdomain4", "localhost6", "localhost6.localdomain6",
		"local", "localdomain", "broadcasthost":
		return true
	default:
		return strings.HasPrefix(name, "ip6-") && !strings.Contains(name, ".")
	}
}

// isHostsLine reports whether an address and the fields after it are a line of a hosts file.
func isHostsLine(address entry, fields string) bool {
	if fields == "" || isNumber(fields) || strings.ContainsAny(address.text, "/-") {
		return false
	}
	first, _ := cutField(fields)
	return isSinkhole(address.text) || isLocalName(strings.ToLower(first)) || !strings.Contains(fields, "/") && areAll(schema.MatchDomain, fields)
}

// readHosts adds the names of a line of a hosts file, and reports whether all were understood.
func (c *collector) readHosts(address entry, names, note string) bool {
	understood := true
	isPreamble := false
	for name := range strings.FieldsFuncSeq(names, isSeparator) {
		e := parseListed(name)
		switch {
		case isLocalName(strings.ToLower(name)), e.kind == schema.MatchAddress && isSinkhole(e.text):
			isPreamble = true
		case isPreamble && !e.isCertain():
			// This is another name of the machine itself.
		case e.isCertain():
			c.add(e, note)
		default:
			understood = false
		}
	}
	if !isPreamble && !isSinkhole(address.text) {
		c.add(address, cmp.Or(note, names))
	}
	return understood
}

// unwrap takes the entry out of a line in the syntax of another program. The
// value is empty if the line belongs to that syntax, but lists nothing.
func unwrap(line string) (value, note string, ok bool) {
	if rule, found := strings.CutPrefix(line, "||"); found {
		return unwrapAdblock(rule)
	}
	if hasAnyPrefix(line, "address=/", "server=/", "local=/") {
		return unwrapDnsmasq(line)
	}
	first, rest := cutField(line)
	if rest == "" {
		return "", "", false
	}
	rest = strings.TrimSpace(rest)
	switch first {
	case "ExitAddress":
		value, _ = cutField(rest)
		return value, "", true
	case "ExitNode", "Published", "LastStatus", "Downloaded", "@type", "$TTL", "$ORIGIN":
		return "", "", true
	case "local-zone:":
		value, _ = cutField(rest)
		return strings.Trim(value, `"`), "", true
	}
	if strings.HasPrefix(rest, "(") && isAlgorithm(first) {
		// This is the BSD style: SHA256 (file) = digest.
		file, digest, found := strings.Cut(rest[1:], ") = ")
		return digest, file, found
	}
	return unwrapZone(first, rest)
}

// unwrapAdblock takes only a rule that blocks a whole name, and not a path or one site's use of it.
func unwrapAdblock(rule string) (value, note string, ok bool) {
	name, options, _ := strings.Cut(rule, "^")
	isWhole := options == "" || isOneOf(options, "| $important $all $third-party $3p $document $doc $popup")
	return name, "", isWhole && name != "" && !strings.Contains(name, "/")
}

// hidesElement reports whether a line is an Adblock rule that only hides part of a site's pages.
func hidesElement(line string) bool {
	at := strings.IndexByte(line, '#')
	return at > 0 && !strings.ContainsAny(line[:at], " \t/") && hasAnyPrefix(line[at:], "##", "#@", "#?#", "#$", "#%#")
}

// unwrapDnsmasq takes a line with one name, unless that only chooses the name's server.
func unwrapDnsmasq(line string) (value, note string, ok bool) {
	parts := strings.Split(line, "/")
	if len(parts) != 3 {
		return "", "", false
	}
	target, comment := cutField(parts[2])
	forwards := parts[0] == "server=" && target != ""
	return parts[1], trimNote(comment), parts[1] != "" && !forwards
}

// unwrapZone takes a record of a response policy zone: a name, perhaps a TTL and a class, and a type.
func unwrapZone(name, rest string) (value, note string, ok bool) {
	if !strings.Contains(rest, "CNAME") && !strings.Contains(rest, "SOA") && !strings.Contains(rest, "NS") && name != "NS" {
		return "", "", false
	}
	record, comment := cutComment(rest)
	fields := strings.Fields(name + " " + record)
	for i, field := range fields[:len(fields)-1] {
		switch {
		case field == "SOA" || field == "NS":
			return "", "", true
		case field == "CNAME":
			// These let a name pass, or stand for something other than the name that is asked for.
			if strings.HasPrefix(fields[i+1], "rpz-passthru") || strings.Contains(name, ".rpz-") {
				return "", "", true
			}
			return name, comment, true
		case i > 0 && field != "IN" && !isNumber(field):
			return "", "", false
		}
	}
	return "", "", false
}
