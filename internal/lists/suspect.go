package lists

import (
	"iter"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
)

// A form is what a line of a text list looks like. Its match is empty for
// ordinary text, and its name is empty for an entry that works as text too.
type form struct {
	name  string
	match string
}

// suspectForm returns the form of a text list that seems to be a threat list, and cannot match as it is.
func suspectForm(patterns []string) form {
	if len(patterns) > 0 && startsWithJSON(patterns[0]) {
		if match := kindInJSON(patterns); match != "" {
			return form{"JSON", match}
		}
	}
	var suspect form
	var lines, entries int
	for line := range sample(patterns) {
		if isComment(line) {
			continue
		}
		f := formOf(line)
		// The first line may be a header.
		if f.match != "" || line != patterns[0] {
			lines++
		}
		if f.match != "" {
			entries++
		}
		if suspect.name == "" {
			suspect = f
		}
	}
	if 3*entries < 2*lines {
		return form{}
	}
	return suspect
}

// BareKind returns the match that fits a text list of bare addresses, names or digests, or else "".
func BareKind(patterns []string) string {
	kind := ""
	for line := range sample(patterns) {
		e := parseListed(line)
		if !e.isCertain() || !strings.EqualFold(e.text, line) || formOf(line).name != "" || kind != "" && e.kind != kind {
			return ""
		}
		kind = e.kind
	}
	return kind
}

// sample returns a few patterns from all over a list.
func sample(patterns []string) iter.Seq[string] {
	const size = 64
	return func(yield func(string) bool) {
		for i := 0; i < len(patterns); i += 1 + len(patterns)/size {
			if !yield(shorten(patterns[i], 1024)) {
				return
			}
		}
	}
}

// kindInJSON returns the kind of most of the entries in the strings of some JSON.
func kindInJSON(patterns []string) string {
	counts := map[string]int{}
	best := ""
	for line := range sample(patterns) {
		parts := strings.Split(line, `"`)
		for i := 1; i+1 < len(parts); i += 2 {
			e := parseListed(parts[i])
			if e.isCertain() && !strings.HasPrefix(parts[i+1], ":") {
				counts[e.kind]++
			}
		}
	}
	for _, kind := range []string{schema.MatchAddress, schema.MatchHash, schema.MatchDomain} {
		if counts[kind] > counts[best] {
			best = kind
		}
	}
	return best
}

func formOf(line string) form {
	if value, _, ok := unwrap(line); ok {
		if value == "" && hasAnyPrefix(line, "ExitNode", "Published", "LastStatus") {
			return form{match: schema.MatchAddress}
		}
		if e := parseListed(value); e.isCertain() {
			return form{"a list in another program's syntax", e.kind}
		}
	}
	e, rest := firstEntry(line)
	fields, comment := cutComment(rest)
	first, _ := cutField(line)
	switch {
	case !e.isCertain():
		return formOfCells(line)
	case e.kind == schema.MatchAddress && isHostsLine(e, fields) && (isSinkhole(e.text) || e.text == "255.255.255.255"):
		return form{"a hosts file", schema.MatchDomain}
	case strings.HasPrefix(line, "hxxp") || refang(first) != first && !strings.Contains(first, `\`):
		return form{"defanged entries", e.kind}
	case e.kind == schema.MatchAddress && strings.ContainsAny(e.text, "/-"):
		return form{"a list of networks", e.kind}
	case strings.HasPrefix(line, "*."):
		return form{"a list of names with wildcards", e.kind}
	case rest == "":
		return form{match: e.kind}
	case isNumber(fields):
		return form{"entries with counts", e.kind}
	case fields == "" && comment != "", e.kind == schema.MatchHash:
		return form{"entries with comments", e.kind}
	default:
		return formOfCells(line)
	}
}

// formOfCells knows a row of CSV by a cell that is an entry.
func formOfCells(line string) form {
	for _, delimiter := range []byte(",\t;") {
		cells, _ := splitRecord(line, delimiter, nil)
		for _, text := range cells {
			e := parseListed(text)
			// A class or a method, such as java.io.IOException, has the shape of a name, but for its capitals.
			isCode := e.kind == schema.MatchDomain && !strings.Contains(text, e.text)
			if len(cells) > 1 && cells[1]+cells[len(cells)-1] != "" && e.isCertain() && !isCode {
				return form{"CSV", e.kind}
			}
		}
	}
	return form{}
}
