package shape

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// A member is a key of a JSON object, with its parents' keys, and its value.
type member struct {
	key   string
	value gjson.Result
}

// maxMembers bounds the work on one object.
const maxMembers = 256

// scanJSON reads a JSON object. It returns false if none starts here.
//
// The shape has the members that identify the message, in the order of their
// keys. The others are left out, since they come and go. An object that has no
// message is told by all its keys, and by the values that are sentences.
func (s *scanner) scanJSON() bool {
	rest := s.rest()
	if s.depth >= maxDepth || !startsWithJSONKey(trimSpaces(rest[1:])) {
		return false
	}
	n := objectLen(rest)
	members := appendMembers(make([]member, 0, 16), "", gjson.Parse(rest[:n]), s.depth)
	if slices.ContainsFunc(members, member.isMessage) {
		members = slices.DeleteFunc(members, func(m member) bool { return !m.isKept() })
	}
	slices.SortStableFunc(members, func(a, b member) int { return strings.Compare(a.key, b.key) })

	s.startText(false)
	s.inHeader = false
	s.add("{")
	for i, m := range members {
		if i > 0 {
			s.addSpace()
		}
		s.addMember(m, s.depth+1)
	}
	s.add("}")
	s.pos += n
	s.remember("")
	return true
}

func startsWithJSONKey(s string) bool {
	_, n := quoted(s)
	return at(s, 0) == '"' && n > 0 && at(trimSpaces(s[n:]), 0) == ':'
}

// objectLen returns the length of the object that s starts with. One that was
// cut short takes all of s.
func objectLen(s string) int {
	depth := 0
	inString := false
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case c == '"':
			inString = !inString
		case inString:
			if c == '\\' {
				i++
			}
		case c == '{':
			depth++
		case c == '}':
			depth--
			if depth == 0 {
				return i + 1
			}
		}
	}
	return len(s)
}

// appendMembers flattens an object. A list of errors counts as its first.
func appendMembers(members []member, prefix string, object gjson.Result, depth int) []member {
	object.ForEach(func(name, value gjson.Result) bool {
		key := prefix + name.Str
		if value.IsArray() && identifies(key) {
			value = value.Get("0")
		}
		if value.IsObject() && depth < maxDepth {
			members = appendMembers(members, key+".", value, depth+1)
		} else {
			members = append(members, member{key, value})
		}
		return len(members) < maxMembers
	})
	return members
}

func (m member) isMessage() bool {
	return m.value.Str != "" && isMessageKey(strings.ToLower(strings.TrimPrefix(m.key, "@")))
}

// isKept reports whether a member's value identifies the message. Some loggers
// write the level as a number.
func (m member) isKept() bool {
	if m.value.Type == gjson.Number {
		return m.key == "level"
	}
	return m.value.Str != "" && (identifies(m.key) || namesError(m.value.Str))
}

func (t *template) addMember(m member, depth int) {
	if t.full() {
		return
	}
	if wordLen(m.key) == len(m.key) && !hasDigit(m.key) {
		t.add(m.key)
	} else {
		t.addText(strings.ToValidUTF8(m.key, "\uFFFD"), maxDepth)
	}
	t.add("=")
	switch {
	case !m.isKept() && !isSentence(m.value.Str):
		t.add(mask)
	case m.value.Type == gjson.Number:
		t.add(m.value.Raw)
	default:
		t.add(`"`)
		t.addLine(firstLine(withoutColours(strings.ToValidUTF8(m.value.Str, "\uFFFD"))), depth)
		t.add(`"`)
	}
}

// firstLine returns the line of a value that says what happened. In a stack
// trace that is the first, except that Python puts it last.
func firstLine(value string) string {
	value = strings.TrimSpace(value)
	if strings.HasPrefix(value, "Traceback (most recent call last)") {
		return value[strings.LastIndexByte(value, '\n')+1:]
	}
	first, _, _ := strings.Cut(value, "\n")
	return first
}
