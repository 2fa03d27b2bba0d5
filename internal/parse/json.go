package parse

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
)

// maxDepth is the deepest JSON that is parsed. Deeper lines are searched as text.
const maxDepth = 64

// JSONStart returns where the object or array of a line starts, or -1.
func JSONStart(line []byte) int {
	rest := bytes.TrimLeft(line, " \t\uFEFF")
	rest = bytes.TrimLeft(bytes.TrimPrefix(rest, []byte("@cee:")), " ") // This is rsyslog's mark for JSON.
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
func parseJSON(dst []Text, line []byte) ([]Text, bool) {
	p := jsonParser{line: line, at: JSONStart(line), values: dst}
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
	values []Text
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

func (p *jsonParser) value(name *Name, depth int) {
	switch next := p.peek(); {
	case (next == '{' || next == '[') && depth == maxDepth:
		p.failed = true
	case next == '{':
		p.object(name, depth+1)
	case next == '[':
		p.array(name, depth+1)
	case next == '"' || next == '\'':
		raw := p.quoted(endsValue)
		p.add(name, raw, Unescaped(p.line[raw.Start:raw.End], raw.Start))
	default:
		if raw := p.bare(`,}]"`); raw.Start < raw.End {
			p.add(name, raw, SliceAt(p.line[raw.Start:raw.End], raw.Start))
		}
	}
}

func (p *jsonParser) add(name *Name, raw Span, value View) {
	p.values = append(p.values, Text{Name: name, View: value, Raw: raw, Plain: WithoutColours(value.Data)})
}

func (p *jsonParser) array(name *Name, depth int) {
	p.at++
	for index := int64(0); p.hasNext(); index++ {
		p.value(&Name{name, strconv.AppendInt(nil, index, 10)}, depth)
	}
}

func (p *jsonParser) object(name *Name, depth int) {
	p.at++
	for p.hasNext() {
		var key Span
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
		p.value(&Name{name, Unescaped(p.line[key.Start:key.End], 0).Data}, depth)
	}
}

// quoted reads a string, and returns what is between its quotes. A quote closes
// it only if closes accepts the text after that quote.
func (p *jsonParser) quoted(closes func(after []byte) bool) Span {
	quote := p.line[p.at]
	start := p.at + 1
	for end := start; end < len(p.line); end++ {
		if p.line[end] == '\\' {
			end++
		} else if p.line[end] == quote && closes(p.line[end+1:]) {
			p.at = end + 1
			return Span{start, end}
		}
	}
	p.at = len(p.line)
	return Span{start, p.at}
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
func (p *jsonParser) bare(stops string) Span {
	start := p.at
	p.at = len(p.line)
	if n := bytes.IndexAny(p.line[start:], stops); n >= 0 {
		p.at = start + n
	}
	return Span{start, start + len(bytes.TrimRight(p.line[start:p.at], " \t\r\n"))}
}
