package rules

import (
	"bytes"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// The characters that may follow a backslash, and what each then stands for.
const shortEscapes, shortEscaped = `"\/bfnrt'`, "\"\\/\b\f\n\r\t'"

// An escaped is what one escape sequence stands for.
type escaped struct {
	char rune
	// isByte is set for \xNN. With that, nginx writes single bytes of UTF-8.
	isByte bool
	size   int // of the sequence
}

func (e escaped) appendTo(dst []byte) []byte {
	if e.isByte {
		return append(dst, byte(e.char))
	}
	return utf8.AppendRune(dst, e.char)
}

// unescaped decodes the JSON escapes of data, which stands at base.
func unescaped(data []byte, base int) view {
	if bytes.IndexByte(data, '\\') < 0 {
		return view{data: data, base: base}
	}
	v := newView(len(data))
	for at := 0; ; {
		n := bytes.IndexByte(data[at:], '\\')
		if n < 0 {
			v.copy(data[at:], base+at)
			return v
		}
		v.copy(data[at:at+n], base+at)
		at += n
		var encoded [utf8.UTFMax]byte
		e := decodeEscape(data[at:])
		v.add(e.appendTo(encoded[:0]), base+at, base+at+e.size)
		at += e.size
	}
}

// appendUnescaped is unescaped without the bookkeeping.
func appendUnescaped(dst, data []byte) []byte {
	for {
		n := bytes.IndexByte(data, '\\')
		if n < 0 {
			return append(dst, data...)
		}
		e := decodeEscape(data[n:])
		dst = e.appendTo(append(dst, data[:n]...))
		data = data[n+e.size:]
	}
}

// decodeEscape reads the escape that data starts with. A backslash that starts
// none stands for itself.
func decodeEscape(data []byte) escaped {
	if len(data) > 1 {
		if i := strings.IndexByte(shortEscapes, data[1]); i >= 0 {
			return escaped{char: rune(shortEscaped[i]), size: 2}
		}
	}
	if char, ok := hexEscape(data, 'x', 2); ok {
		return escaped{char: char, isByte: true, size: 4}
	}
	char, ok := hexEscape(data, 'u', 4)
	if !ok {
		return escaped{char: '\\', size: 1}
	}
	if !utf16.IsSurrogate(char) {
		return escaped{char: char, size: 6}
	}
	low, _ := hexEscape(data[6:], 'u', 4)
	if pair := utf16.DecodeRune(char, low); pair != utf8.RuneError {
		return escaped{char: pair, size: 12}
	}
	return escaped{char: utf8.RuneError, size: 6}
}

// hexEscape reads a backslash, a letter and so many hex digits.
func hexEscape(data []byte, letter byte, digits int) (rune, bool) {
	if len(data) < 2+digits || data[0] != '\\' || data[1] != letter {
		return 0, false
	}
	n, err := strconv.ParseUint(string(data[2:2+digits]), 16, 16)
	return rune(n), err == nil
}
