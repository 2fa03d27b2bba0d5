package syslog

import (
	"bytes"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
	"github.com/logkarp/logkarp/watcher/internal/feed"
)

var (
	// ietfHeader matches the version, timestamp, host, app, pid and MSGID.
	ietfHeader = lazy.Regexp(`^1 +(-|\d{4}-[^ ]+) +(?P<host>[^ {"]+) +(?P<app>[^ {"]+) +(?P<pid>[^ {"]+) +(?P<msgid>[^ {"]+)(?: |$)`)
	ietfTime   = lazy.Regexp(`^(?:-|` + isoTime + `)$`)

	elementStart = lazy.Regexp(`^\[([^ =\]"]{1,128})`)
	elementEnd   = lazy.Regexp(`^ *\]`)
	paramStart   = lazy.Regexp(`^ +([^ =\]"]+)=`)
)

// maxParams bounds the fields of one message. What is beyond it stays in the text.
const maxParams = 1024

// An element is one pair of brackets in the structured data.
type element struct {
	id     string
	params []param
}

type param struct{ name, value string }

// parseRFC5424 takes the header off the text, and reports whether there is one.
// It forgives the slips that senders make: overlong fields, odd timestamps,
// missing structured data, and values that are badly quoted.
func (m *message) parseRFC5424() bool {
	match := ietfHeader().FindSubmatch(m.text)
	if match == nil {
		return false
	}
	for i, name := range ietfHeader().SubexpNames() {
		if name != "" && string(match[i]) != "-" {
			m.fields[name] = string(match[i])
		}
	}
	elements, text := parseStructuredData(m.text[len(match[0]):])

	var h feed.HeaderWriter
	if !ietfTime().Match(match[1]) {
		h.Literal(string(match[1]) + " ")
	} else if string(match[1]) != "-" {
		m.stamp = string(match[1])
	}
	h.Word("host", m.fields["host"])
	h.Word("msgid", m.fields["msgid"])
	values := map[string][]string{}
	for _, e := range elements {
		h.Literal("[" + e.id)
		for _, p := range e.params {
			name := e.id + "." + p.name
			values[name] = append(values[name], p.value)
			h.Literal(" " + p.name + `="`)
			h.Value(name, p.value)
			h.Literal(`"`)
		}
		h.Literal("] ")
	}
	h.Tag(m.fields["app"], m.fields["pid"])
	for name, all := range values {
		m.fields[name] = strings.Join(all, "\n")
	}
	m.header = h.Header()
	m.text = text
	return true
}

// parseStructuredData returns the elements that it can read, and the text after them.
func parseStructuredData(data []byte) ([]element, []byte) {
	if string(data) == "-" || bytes.HasPrefix(data, []byte("- ")) {
		return nil, data[min(2, len(data)):]
	}
	elements, rest := parseElements(data, true)
	if bytes.HasPrefix(rest, []byte{'['}) {
		// A sender that escapes nothing can end a value with a backslash.
		unescaped, after := parseElements(data, false)
		if len(after) < len(rest) {
			elements, rest = unescaped, after
		}
	}
	return elements, bytes.TrimPrefix(rest, []byte{' '})
}

func parseElements(data []byte, escapes bool) ([]element, []byte) {
	var elements []element
	params := 0
	for {
		e, rest, ok := parseElement(data, escapes)
		params += max(1, len(e.params))
		if !ok || params > maxParams {
			return elements, data
		}
		elements = append(elements, e)
		data = rest
	}
}

func parseElement(data []byte, escapes bool) (e element, rest []byte, ok bool) {
	start := elementStart().FindSubmatch(data)
	if start == nil {
		return e, nil, false
	}
	e.id = string(start[1])
	rest = data[len(start[0]):]
	for {
		if end := elementEnd().Find(rest); end != nil {
			return e, rest[len(end):], true
		}
		name := paramStart().FindSubmatch(rest)
		if name == nil {
			return e, nil, false
		}
		var value string
		value, rest = parseValue(rest[len(name[0]):], escapes)
		e.params = append(e.params, param{name: string(name[1]), value: value})
	}
}

// parseValue decodes a parameter's value. If that has no end, rest is empty.
func parseValue(data []byte, escapes bool) (value string, rest []byte) {
	if !bytes.HasPrefix(data, []byte{'"'}) {
		end := bytes.IndexAny(data, " ]")
		if end < 0 {
			return "", nil
		}
		return string(data[:end]), data[end:]
	}
	var decoded []byte
	for i := 1; i < len(data); i++ {
		after := data[i+1:]
		switch {
		case escapes && data[i] == '\\' && len(after) > 0 && bytes.IndexByte([]byte(`"\]`), after[0]) >= 0:
			i++
		case data[i] == '"' && (elementEnd().Match(after) || paramStart().Match(after)):
			return string(decoded), after
		}
		decoded = append(decoded, data[i])
	}
	return "", nil
}
