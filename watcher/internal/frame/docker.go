package frame

import (
	"encoding/binary"
	"math/bits"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/tidwall/gjson"
)

// A dockerLine is a line of the json-file format. Only the last part of a long line
// has a text that ends in a newline.
type dockerLine struct{ text, stream, stamp []byte }

// parseDocker reads any valid JSON. It is the reference for [dockerReader].
func parseDocker(line []byte) (parsed dockerLine, ok bool) {
	if !gjson.ValidBytes(line) {
		return parsed, false
	}
	gjson.ParseBytes(line).ForEach(func(key, value gjson.Result) bool {
		switch key.Str {
		case "log":
			parsed.text = []byte(value.Str)
			ok = value.Type == gjson.String
		case "stream":
			parsed.stream = []byte(value.Str)
		case "time":
			parsed.stamp = []byte(value.Str)
		}
		return true
	})
	return parsed, ok
}

// A dockerReader reads lines as runtimes write them, in one pass and with no
// allocation: an object of strings, and of objects of strings.
type dockerReader struct {
	line []byte
	at   int
	// decoded holds the strings of the line that have escapes.
	decoded []byte
}

// read returns false for a line in any other form, which may still be valid. The
// result holds until the next call.
func (r *dockerReader) read(line []byte) (parsed dockerLine, ok bool) {
	r.line = line
	r.at = 0
	r.decoded = r.decoded[:0]
	hasText := false
	for more := r.skip('{'); more; more = r.skip(',') {
		key, ok := r.key()
		if !ok {
			return parsed, false
		}
		var value []byte
		if string(key) == "attrs" {
			ok = r.skipAttributes()
		} else {
			value, ok = r.text()
		}
		if !ok {
			return parsed, false
		}
		switch string(key) {
		case "log":
			parsed.text = value
			hasText = true
		case "stream":
			parsed.stream = value
		case "time":
			parsed.stamp = value
		}
	}
	return parsed, hasText && r.skip('}') && r.at == len(line)
}

// skip passes over a mark and a space after it, and reports whether the mark is there.
func (r *dockerReader) skip(mark byte) bool {
	if r.at == len(r.line) || r.line[r.at] != mark {
		return false
	}
	r.at++
	if r.at < len(r.line) && r.line[r.at] == ' ' {
		r.at++
	}
	return true
}

func (r *dockerReader) key() ([]byte, bool) {
	key, ok := r.text()
	return key, ok && r.skip(':')
}

func (r *dockerReader) skipAttributes() bool {
	if !r.skip('{') {
		return false
	}
	for more := true; more; more = r.skip(',') {
		if _, ok := r.key(); !ok {
			return false
		}
		if _, ok := r.text(); !ok {
			return false
		}
	}
	return r.skip('}')
}

// text reads a string. One with no escape stays where it is.
func (r *dockerReader) text() ([]byte, bool) {
	line, at := r.line, r.at
	if at == len(line) || line[at] != '"' {
		return nil, false
	}
	from := at + 1
	at = endOfPlainText(line, from)
	if at < len(line) && line[at] == '"' {
		r.at = at + 1
		return line[from:at], true
	}
	decoded := r.decoded
	for at < len(line) && line[at] == '\\' {
		c, size := decodeEscape(line[at:])
		if size == 0 {
			return nil, false
		}
		decoded = utf8.AppendRune(append(decoded, line[from:at]...), c)
		from = at + size
		at = endOfPlainText(line, from)
	}
	if at == len(line) || line[at] != '"' {
		return nil, false
	}
	start := len(r.decoded)
	decoded = append(decoded, line[from:at]...)
	r.decoded = decoded
	r.at = at + 1
	return decoded[start:], true
}

// endOfPlainText finds the next quote, backslash or control character, eight bytes at a time.
func endOfPlainText(line []byte, at int) int {
	const everyByte, highBits = 0x0101010101010101, 0x8080808080808080
	for ; at+8 <= len(line); at += 8 {
		word := binary.LittleEndian.Uint64(line[at:])
		// Flipping one bit puts the quote right above the control characters. Each
		// difference sets the high bit of the first byte that is too low.
		quoteOrControl := (word ^ everyByte*0x02) - everyByte*('"'^0x02+1)
		backslash := (word ^ everyByte*'\\') - everyByte
		if found := (quoteOrControl | backslash) &^ word & highBits; found != 0 {
			return at + bits.TrailingZeros64(found)/8
		}
	}
	for at < len(line) && line[at] >= ' ' && line[at] != '"' && line[at] != '\\' {
		at++
	}
	return at
}

// decodeEscape reads the escape that text starts with. The size is 0 if that is
// invalid, or half of a surrogate pair.
func decodeEscape(text []byte) (c rune, size int) {
	const unicodeSize = len(`\u0000`)
	if len(text) < 2 {
		return 0, 0
	}
	switch text[1] {
	case '"', '\\', '/':
		return rune(text[1]), 2
	case 'n':
		return '\n', 2
	case 'r':
		return '\r', 2
	case 't':
		return '\t', 2
	case 'u':
		digits := text[2:min(len(text), unicodeSize)]
		if n, err := strconv.ParseUint(string(digits), 16, 16); err == nil && len(digits) == 4 && !utf16.IsSurrogate(rune(n)) {
			return rune(n), unicodeSize
		}
	}
	return 0, 0
}
