package parse

import (
	"bytes"
	"strings"
)

// A Text is something that patterns are looked for in: a record's line, a value
// in its JSON, a field of its format, or a field that its source gave it.
type Text struct {
	// View is a view of the record's line, unless the text is detached.
	View
	// Plain is a view of Data without its colour codes.
	Plain View
	// Name is nil for the line itself.
	Name *Name
	// Raw is where a JSON value or a field of the format stands in the line.
	Raw Span
	// Detached says that the text is not a part of the line.
	Detached bool
	// OfFormat says that it is one of [Record.FormatFields].
	OfFormat bool
}

// DetachedText makes a text of a value that is not a part of the line. The name may be empty.
func DetachedText(name, value string) Text {
	data := []byte(value)
	t := Text{View: View{Data: data}, Plain: WithoutColours(data), Detached: true}
	if name != "" {
		t.Name = &Name{key: []byte(name)}
	}
	return t
}

// Coloured reports whether Plain differs from Data, and so may hold other matches.
func (t *Text) Coloured() bool { return len(t.Plain.Data) != len(t.Data) }

// SameAsLine reports whether decoding has left a span of the line as it was.
func (t *Text) SameAsLine(line []byte, s Span) bool {
	inner := t.FromSource(s)
	return bytes.Equal(t.Data[inner.Start:inner.End], line[s.Start:s.End])
}

// A Name is the name of a field. In JSON, it is a key or an index within another name.
type Name struct {
	parent *Name
	key    []byte
}

// Is reports whether the name is written as dotted. A dot may also be a part of
// a key, as in "log.level".
func (n *Name) Is(dotted string) bool {
	rest, ok := strings.CutSuffix(dotted, string(n.key))
	if !ok || n.parent == nil {
		return ok && rest == ""
	}
	rest, ok = strings.CutSuffix(rest, ".")
	return ok && n.parent.Is(rest)
}

// Within reports whether the name is the given one, or lies inside it. A nil
// name is within nothing.
func (n *Name) Within(dotted string) bool {
	for ; n != nil; n = n.parent {
		if len(n.key) <= len(dotted) && n.Is(dotted) {
			return true
		}
	}
	return false
}

// KeyIn returns the key of the member of an object or array that the name lies
// in, and whether the name is that member itself. The key is nil if the name lies elsewhere.
func (n *Name) KeyIn(dotted string) (key []byte, direct bool) {
	for member := n; member.parent != nil; member = member.parent {
		if member.parent.Is(dotted) {
			return member.key, member == n
		}
	}
	return nil, false
}

// Last returns what follows the name's last dot.
func (n *Name) Last() string { return string(n.key[bytes.LastIndexByte(n.key, '.')+1:]) }

// String returns the dotted name as valid UTF-8, with overlong keys cut.
func (n *Name) String() string {
	const maxKey = 128
	key := strings.ToValidUTF8(string(n.key[:min(len(n.key), maxKey)]), "\uFFFD")
	if n.parent == nil {
		return key
	}
	return n.parent.String() + "." + key
}
