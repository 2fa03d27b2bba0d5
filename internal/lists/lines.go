package lists

import (
	"cmp"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/ascii"
	"github.com/logkarp/logkarp/internal/lists/domain"
)

// readLines reads a list that has an entry on each line, perhaps with a comment.
func (c *collector) readLines() {
	isFirst := true
	for c.at < len(c.text) {
		untrimmed, _, _ := strings.Cut(c.text[c.at:], "\n")
		size := len(untrimmed) + 1
		line := trimLine(untrimmed)
		// Nearly every line of a large list is just an entry.
		if e := c.parsePlain(line); e.kind != "" {
			c.add(e, "")
			isFirst = false
			c.at += size
			continue
		}
		// A tab at the end of the line may be the delimiter.
		if delimiter, ok := delimiterAtQuote(strings.TrimLeft(untrimmed, " \t\uFEFF")); ok && !isComment(line) {
			var cells []string
			cells, size = splitRecord(c.text[c.at:], delimiter, nil)
			line = strings.TrimSpace(strings.Join(cells, " "))
		}
		line = strings.TrimRight(line, ",; \t")
		if !isComment(line) {
			if !isHeading(line, isFirst) && !c.readLine(unadorned(line), "") {
				c.skip(line)
			}
			isFirst = false
		}
		c.at += size
	}
}

// parsePlain returns the entry of the wanted kind that is all of a line, if there is one.
func (c *collector) parsePlain(line string) entry {
	var text string
	var ok bool
	switch c.opts.Match {
	case schema.MatchHash:
		text, ok = normalDigest(line)
	case schema.MatchAddress:
		text, ok = normalAddress(line)
	case schema.MatchDomain:
		text, ok = domain.Normal(line)
		top := lastLabel(text)
		ok = ok && top != text && ascii.IsLetter(top[0]) && !isFileExtension(top) && !c.isAdblock
	}
	if !ok {
		return entry{}
	}
	return entry{c.opts.Match, text}
}

// unadorned takes off what a line that is pasted from a report or from code has
// around its entry: a bullet, quotes, a full stop, or spaces that are not plain.
func unadorned(line string) string {
	line = strings.ReplaceAll(line, noBreakSpace, " ")
	line = strings.ReplaceAll(line, "\u200B", "")
	if hasAnyPrefix(line, "- ", "* ", "• ") {
		_, line, _ = strings.Cut(line, " ")
	}
	if !strings.ContainsAny(line, " \t") {
		line = strings.Trim(strings.TrimSuffix(line, "."), "'`<>")
	}
	return strings.TrimSpace(line)
}

// isComment reports whether a line is empty, or a comment in any of the forms.
func isComment(line string) bool {
	return line == "" || hasAnyPrefix(line, "#", ";", "//", "!", "[Adblock", "sep=")
}

// isHeading reports whether a line is the header of a table with one column.
func isHeading(line string, isFirst bool) bool {
	if !isFirst || len(line) > 40 || strings.ContainsAny(line, ".:") {
		return false
	}
	return roleOf(line) >= roleNamed || isOneOf(strings.ToLower(line), "name names list blocklist blacklist")
}

// readLine adds the entries of a line or a cell, and reports whether it was
// understood. A note that is given comes before the line's own.
func (c *collector) readLine(line, note string) bool {
	if value, ownNote, ok := unwrap(line); ok {
		e := parseListed(value)
		if e.kind != "" && (e.isCertain() || c.opts.Match == schema.MatchDomain) {
			c.add(e, cmp.Or(note, ownNote))
			return true
		}
		return value == ""
	}
	e, rest := firstEntry(line)
	fields, comment := cutComment(rest)
	switch {
	case e.kind == "" || c.isAdblock || hidesElement(line):
		return false
	case e.isWord() && (fields != "" || c.opts.Match != schema.MatchDomain):
		return isLocalName(e.text)
	case e.kind == schema.MatchAddress && isHostsLine(e, fields):
		return c.readHosts(e, fields, cmp.Or(note, comment))
	// A URL after an entry says where that was reported.
	case areAll(e.kind, fields) && (!strings.Contains(fields, "://") || strings.Contains(line[:len(line)-len(rest)], "://")):
		note = cmp.Or(note, comment)
		c.add(e, note)
		for field := range strings.FieldsFuncSeq(fields, isSeparator) {
			c.add(parseListed(field), note)
		}
	default:
		c.add(e, cmp.Or(note, trimNote(rest)))
	}
	return true
}

// firstEntry returns the entry that a line starts with, and the rest of the line.
func firstEntry(line string) (e entry, rest string) {
	first, rest := cutField(line)
	// sha256sum marks a line whose file name has an escape.
	e = parseListed(strings.TrimPrefix(first, `\`))
	if e.kind == "" {
		// ClamAV has digest:size:name.
		digest, after, _ := strings.Cut(line, ":")
		if normal, ok := normalDigest(digest); ok {
			return entry{schema.MatchHash, normal}, " " + after[strings.IndexByte(after, ':')+1:]
		}
	}
	if e.kind != schema.MatchAddress || rest == "" {
		return e, rest
	}
	// A range may have spaces around its dash, and a netmask may follow a space.
	second, afterSecond := cutField(strings.TrimLeft(rest, " \t"))
	var joined string
	switch {
	case second == "-" || second == "–" || second == "to":
		var last string
		last, afterSecond = cutField(strings.TrimLeft(afterSecond, " \t"))
		if parseEntry(last).kind != schema.MatchAddress {
			return e, rest
		}
		joined = first + "-" + last
	case second == "/":
		var length string
		length, afterSecond = cutField(strings.TrimLeft(afterSecond, " \t"))
		joined = first + "/" + length
	case strings.HasPrefix(second, "255."), len(second) > 1 && second[0] == '/' && isNumber(second[1:]):
		joined = first + "/" + strings.TrimPrefix(second, "/")
	default:
		return e, rest
	}
	return parseEntry(joined), afterSecond
}

// cutField returns the text before the first separator or comment, and the rest.
func cutField(line string) (field, rest string) {
	end := strings.IndexAny(line, " \t,;|#")
	if end < 0 {
		return line, ""
	}
	// The path of a URL may have any of them but a space.
	if strings.Contains(line[:end], "://") {
		end = strings.IndexAny(line, " \t")
	}
	if end < 0 {
		return line, ""
	}
	return line[:end], line[end:]
}

func isSeparator(r rune) bool { return r == ' ' || r == '\t' || r == ',' || r == '|' }

// cutComment splits what follows an entry into further fields and a comment.
func cutComment(rest string) (fields, comment string) {
	at := strings.IndexAny(rest, "#;")
	if slashes := strings.Index(rest, " //"); slashes >= 0 && (at < 0 || slashes < at) {
		at = slashes
	}
	if at < 0 {
		at = len(rest)
	}
	return strings.TrimFunc(rest[:at], isSeparator), trimNote(rest[at:])
}

// trimNote takes off what sets a comment apart, and the star of sha256sum.
func trimNote(rest string) string {
	rest = strings.TrimLeft(rest, " \t,;|#*")
	return strings.TrimSpace(strings.TrimPrefix(strings.TrimPrefix(rest, "//"), "- "))
}

// areAll reports whether there are fields, and all are entries of one kind.
func areAll(kind, fields string) bool {
	for field := range strings.FieldsFuncSeq(fields, isSeparator) {
		if e := parseListed(field); e.kind != kind || e.isWord() {
			return false
		}
	}
	return fields != ""
}
