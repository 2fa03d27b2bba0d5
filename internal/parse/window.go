package parse

import (
	"bytes"
	"strings"
)

// MarkAsWindow says that the line is a part of a long record. That cannot be
// parsed, so the line stands in for every field. Its escapes can still be decoded.
func (r *Record) MarkAsWindow(decodeEscapes bool) {
	r.Window = true
	r.shown = r.Line.All()
	r.Values = r.Values[:0]
	r.parsed = true
	if !decodeEscapes {
		return
	}
	if decoded := Unescaped(r.Line.Data, 0); decoded.Decoded() {
		r.Line.Plain = decoded
	}
}

// LimitWindow says in which part of a window a JSON value has to start, if
// [Record.LineField] is to find it. That part starts at 0 in the first window only.
func (r *Record) LimitWindow(part Span) { r.shown = part }

// windowValue finds a JSON value in a window, or returns nil. The first window
// is parsed. A later one does not show how deep it is nested, so the last key of
// the name has to do.
func (r *Record) windowValue(name string) *Text {
	line := r.Line.Data
	if r.shown.Start == 0 {
		if r.headValues == nil {
			r.headValues, _ = parseJSON([]Text{}, line)
		}
		value := named(r.headValues, name)
		if value == nil || value.Raw.Start > r.shown.End {
			return nil
		}
		return value
	}
	last := name[strings.LastIndexByte(name, '.')+1:]
	for _, key := range []string{name, last} {
		for at := range Occurrences(line, []byte(`"`+key+`":`)) {
			before := bytes.TrimRight(line[:at.Start], " ")
			startsMember := bytes.HasSuffix(before, []byte(",")) || bytes.HasSuffix(before, []byte("{"))
			if startsMember && at.Start >= r.shown.Start && at.Start <= r.shown.End {
				return scalarAt(line, at.End, name)
			}
		}
	}
	return nil
}

// scalarAt reads the JSON value at an offset. It returns nil for an object or an array.
func scalarAt(line []byte, at int, name string) *Text {
	p := jsonParser{line: line, at: at}
	if next := p.peek(); next == '{' || next == '[' {
		return nil
	}
	p.value(&Name{key: []byte(name)}, 0)
	return named(p.values, name)
}
