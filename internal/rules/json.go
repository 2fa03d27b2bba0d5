package rules

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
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

func looksLikeJSON(line []byte) bool {
	line = bytes.TrimLeft(line, " \t")
	return len(line) > 0 && (line[0] == '{' || line[0] == '[')
}

// parseJSON appends a text for each string, number, boolean and null of an
// object or array. It returns false if line is not one.
func parseJSON(dst []text, line []byte) ([]text, bool) {
	if !looksLikeJSON(line) || !json.Valid(line) {
		return dst, false
	}
	type level struct {
		in    *member
		index int // of the next item of an array; -1 in an object
	}
	var stack []level
	var key *member // in an object, the one whose value is next
	place := func() *member {
		top := &stack[len(stack)-1]
		if m := key; top.index < 0 {
			key = nil
			return m
		}
		top.index++
		return &member{top.in, strconv.AppendInt(nil, int64(top.index-1), 10)}
	}
	for i := 0; i < len(line); {
		switch c := line[i]; c {
		case '{', '[':
			var next level
			if len(stack) == maxDepth {
				return dst[:0], false
			} else if len(stack) > 0 {
				next.in = place()
			}
			if c == '{' {
				next.index = -1
			}
			stack, i = append(stack, next), i+1
		case '}', ']':
			stack, i = stack[:len(stack)-1], i+1
		case ' ', '\t', '\r', '\n', ',', ':':
			i++
		default:
			var value view
			var raw span
			value, raw, i = scalarAt(line, i)
			if top := stack[len(stack)-1]; top.index < 0 && key == nil {
				key = &member{top.in, value.data}
			} else {
				dst = append(dst, text{member: place(), view: value, raw: raw, plain: withoutColours(value.data)})
			}
		}
	}
	return dst, true
}

// scalarAt decodes the value at line[i]. raw leaves out the quotes of a string.
func scalarAt(line []byte, i int) (value view, raw span, next int) {
	if line[i] != '"' {
		end := i + bytes.IndexAny(line[i:], " \t\r\n,]}")
		return view{data: line[i:end], base: i}, span{i, end}, end
	}
	end := i + 1
	for ; line[end] != '"'; end++ {
		if line[end] == '\\' {
			end++
		}
	}
	return unescaped(line[i+1:end], i+1), span{i + 1, end}, end + 1
}

// unescaped decodes the JSON escapes of data, which stands at base.
func unescaped(data []byte, base int) view {
	if bytes.IndexByte(data, '\\') < 0 {
		return view{data: data, base: base}
	}
	v := newView(len(data))
	eachEscape(data, func(at int, plain []byte, r rune, size int) {
		var encoded [utf8.UTFMax]byte
		if v.copy(plain, base+at); size > 0 {
			at += base + len(plain)
			v.add(utf8.AppendRune(encoded[:0], r), at, at+size)
		}
	})
	return v
}

// appendUnescaped is unescaped without the bookkeeping.
func appendUnescaped(dst, data []byte) []byte {
	eachEscape(data, func(_ int, plain []byte, r rune, size int) {
		if dst = append(dst, plain...); size > 0 {
			dst = utf8.AppendRune(dst, r)
		}
	})
	return dst
}

// eachEscape passes on each run of plain bytes, with its offset and with the
// escape that follows it. After the last run, size is 0.
func eachEscape(data []byte, yield func(at int, plain []byte, r rune, size int)) {
	for at := 0; ; {
		n := bytes.IndexByte(data[at:], '\\')
		if n < 0 {
			yield(at, data[at:], 0, 0)
			return
		}
		r, size := decodeEscape(data[at+n:])
		yield(at, data[at:at+n], r, size)
		at += n + size
	}
}

// decodeEscape reads the escape that data starts with. A backslash that starts
// none stands for itself.
func decodeEscape(data []byte) (r rune, size int) {
	unit := func(data []byte) rune {
		if len(data) < 6 || data[0] != '\\' || data[1] != 'u' {
			return -1
		}
		n, err := strconv.ParseUint(string(data[2:6]), 16, 16)
		if err != nil {
			return -1
		}
		return rune(n)
	}
	if len(data) > 1 {
		if i := strings.IndexByte(shortEscapes, data[1]); i >= 0 {
			return rune(shortEscaped[i]), 2
		}
	}
	switch r = unit(data); {
	case r < 0:
		return '\\', 1
	case !utf16.IsSurrogate(r):
		return r, 6
	}
	if r = utf16.DecodeRune(r, unit(data[6:])); r == utf8.RuneError {
		return r, 6
	}
	return r, 12
}

const shortEscapes, shortEscaped = `"\/bfnrt`, "\"\\/\b\f\n\r\t"
