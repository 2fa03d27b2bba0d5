package parse

import (
	"bytes"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// In JSON, a backslash and the letter at some index of EscapeLetters stand for
// the character at the same index of EscapedChars.
const (
	EscapeLetters = `"\/bfnrt'`
	EscapedChars  = "\"\\/\b\f\n\r\t'"
)

// An escape is one decoded escape sequence.
type escape struct {
	char rune
	// isByte is set for \xNN, with which nginx writes single bytes of UTF-8.
	isByte bool
	// size is the length of the sequence.
	size int
}

func (e escape) appendTo(dst []byte) []byte {
	if e.isByte {
		return append(dst, byte(e.char))
	}
	return utf8.AppendRune(dst, e.char)
}

// Unescaped decodes the JSON escapes of data, which stands at base in its source.
func Unescaped(data []byte, base int) View {
	if bytes.IndexByte(data, '\\') < 0 {
		return SliceAt(data, base)
	}
	v := newView(len(data))
	for at := 0; ; {
		n := bytes.IndexByte(data[at:], '\\')
		if n < 0 {
			v.appendUnchanged(data[at:], base+at)
			return v
		}
		v.appendUnchanged(data[at:at+n], base+at)
		at += n
		var encoded [utf8.UTFMax]byte
		e := decodeEscape(data[at:])
		v.appendDecoded(e.appendTo(encoded[:0]), base+at, base+at+e.size)
		at += e.size
	}
}

// AppendUnescaped decodes as [Unescaped] does, without noting where each byte came from.
func AppendUnescaped(dst, data []byte) []byte {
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

// EscapedChar returns what the escape at the start of data stands for.
func EscapedChar(data []byte) rune { return decodeEscape(data).char }

// decodeEscape reads the escape that data starts with. A backslash that starts
// none stands for itself.
func decodeEscape(data []byte) escape {
	if len(data) > 1 {
		if i := strings.IndexByte(EscapeLetters, data[1]); i >= 0 {
			return escape{char: rune(EscapedChars[i]), size: 2}
		}
	}
	if char, ok := hexEscape(data, 'x', 2); ok {
		return escape{char: char, isByte: true, size: 4}
	}
	char, ok := hexEscape(data, 'u', 4)
	if !ok {
		return escape{char: '\\', size: 1}
	}
	if !utf16.IsSurrogate(char) {
		return escape{char: char, size: 6}
	}
	low, _ := hexEscape(data[6:], 'u', 4)
	if pair := utf16.DecodeRune(char, low); pair != utf8.RuneError {
		return escape{char: pair, size: 12}
	}
	return escape{char: utf8.RuneError, size: 6}
}

// hexEscape reads a backslash, a letter and so many hex digits.
func hexEscape(data []byte, letter byte, digits int) (rune, bool) {
	if len(data) < 2+digits || data[0] != '\\' || data[1] != letter {
		return 0, false
	}
	n, err := strconv.ParseUint(string(data[2:2+digits]), 16, 16)
	return rune(n), err == nil
}
