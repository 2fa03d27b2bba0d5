package rules

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
)

// maxDepth is the deepest JSON that is parsed. Deeper lines are searched as text.
const maxDepth = 64

// A member is a place in a JSON document: a key or an index, within another.
type member struct {
	parent *member
	key    []byte
}

// named reports whether the member's dotted name is name. A dot may also be
// part of a key, as in "log.level".
func (m *member) named(name string) bool {
	rest, ok := strings.CutSuffix(name, string(m.key))
	if !ok || m.parent == nil {
		return ok && rest == ""
	}
	rest, ok = strings.CutSuffix(rest, ".")
	return ok && m.parent.named(rest)
}

// within reports whether the member is the named one, or inside it.
func (m *member) within(name string) bool {
	for ; m != nil; m = m.parent {
		if len(m.key) <= len(name) && m.named(name) {
			return true
		}
	}
	return false
}

func (m *member) name() string {
	const maxKey = 128
	key := strings.ToValidUTF8(string(m.key[:min(len(m.key), maxKey)]), "\uFFFD")
	if m.parent == nil {
		return key
	}
	return m.parent.name() + "." + key
}

// jsonStart returns where the object or array of a line starts, or -1.
func jsonStart(line []byte) int {
	rest := bytes.TrimLeft(line, " \t\uFEFF")
	rest = bytes.TrimLeft(bytes.TrimPrefix(rest, []byte("@cee:")), " ") // rsyslog's mark for JSON
	switch {
	case len(rest) == 0:
		return -1
	case rest[0] == '{':
	// Many lines of plain text start with a bracket, as in "[INFO] started".
	case rest[0] == '[' && (bytes.HasPrefix(rest, []byte("[{")) || json.Valid(rest)):
	default:
		return -1
	}
	return len(line) - len(rest)
}

// parseJSON appends a text for each scalar value of an object or array. It
// returns false if line is not one.
//
// Programs often write their JSON with a format string, so the parser takes what
// is nearly valid: odd escapes, raw tabs and quotes, single quotes, bare words
// such as NaN, commas that are extra or missing, and a line that is cut short.
func parseJSON(dst []text, line []byte) ([]text, bool) {
	p := jsonParser{line: line, at: jsonStart(line), values: dst}
	if p.at < 0 {
		return dst, false
	}
	p.value(nil, 0)
	for !p.failed && p.peek() == '{' {
		p.value(nil, 0)
	}
	if p.failed {
		return dst, false
	}
	return p.values, true
}

type jsonParser struct {
	line   []byte
	at     int
	values []text
	// hasMember is set by the first key with a colon, which shows that the line
	// is meant as JSON.
	hasMember bool
	failed    bool
}

// endOfLine is what peek returns when nothing is left.
const endOfLine = -1

// peek skips white space, and returns the next byte.
func (p *jsonParser) peek() int {
	p.at = skipSpace(p.line, p.at)
	if p.at == len(p.line) {
		return endOfLine
	}
	return int(p.line[p.at])
}

func skipSpace(line []byte, at int) int {
	for at < len(line) && (line[at] == ' ' || line[at] == '\t' || line[at] == '\r' || line[at] == '\n') {
		at++
	}
	return at
}

// hasNext skips commas, and reports whether the object or array goes on.
func (p *jsonParser) hasNext() bool {
	for p.peek() == ',' {
		p.at++
	}
	next := p.peek()
	if next == '}' || next == ']' {
		p.at++
		return false
	}
	return next != endOfLine && !p.failed
}

func (p *jsonParser) value(place *member, depth int) {
	switch next := p.peek(); {
	case (next == '{' || next == '[') && depth == maxDepth:
		p.failed = true
	case next == '{':
		p.object(place, depth+1)
	case next == '[':
		p.array(place, depth+1)
	case next == '"' || next == '\'':
		raw := p.quoted(endsValue)
		p.add(place, raw, unescaped(p.line[raw.start:raw.end], raw.start))
	default:
		if raw := p.bare(`,}]"`); raw.start < raw.end {
			p.add(place, raw, view{data: p.line[raw.start:raw.end], base: raw.start})
		}
	}
}

func (p *jsonParser) add(place *member, raw span, value view) {
	p.values = append(p.values, text{member: place, view: value, raw: raw, plain: withoutColours(value.data)})
}

func (p *jsonParser) array(place *member, depth int) {
	p.at++
	for index := int64(0); p.hasNext(); index++ {
		p.value(&member{place, strconv.AppendInt(nil, index, 10)}, depth)
	}
}

func (p *jsonParser) object(place *member, depth int) {
	p.at++
	for p.hasNext() {
		var key span
		if next := p.peek(); next == '"' || next == '\'' {
			key = p.quoted(func([]byte) bool { return true })
		} else {
			key = p.bare(`:,}]"`)
		}
		if p.peek() != ':' {
			p.failed = !p.hasMember
			continue
		}
		p.at++
		p.hasMember = true
		p.value(&member{place, unescaped(p.line[key.start:key.end], 0).data}, depth)
	}
}

// quoted reads a string, and returns what is between its quotes. A quote closes
// it only if closes accepts the text after that quote.
func (p *jsonParser) quoted(closes func(after []byte) bool) span {
	quote := p.line[p.at]
	start := p.at + 1
	for end := start; end < len(p.line); end++ {
		if p.line[end] == '\\' {
			end++
		} else if p.line[end] == quote && closes(p.line[end+1:]) {
			p.at = end + 1
			return span{start, end}
		}
	}
	p.at = len(p.line)
	return span{start, p.at}
}

// endsValue tells the closing quote of a value from one that was not escaped.
func endsValue(after []byte) bool {
	next := skipSpace(after, 0)
	if next == len(after) {
		return true
	}
	commaIsMissing := next > 0 && after[next] == '"'
	return commaIsMissing || strings.IndexByte(",}]", after[next]) >= 0
}

// bare reads up to one of the stops, and returns that text less white space.
func (p *jsonParser) bare(stops string) span {
	start := p.at
	p.at = len(p.line)
	if n := bytes.IndexAny(p.line[start:], stops); n >= 0 {
		p.at = start + n
	}
	return span{start, start + len(bytes.TrimRight(p.line[start:p.at], " \t\r\n"))}
}
