// Package plaintext writes log text so that it stays text: in JSON, and on a terminal.
package plaintext

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
)

// Prefix returns at most size bytes of s, and no part of a character.
func Prefix(s string, size int) string {
	if len(s) <= size {
		return s
	}
	for size > 0 && !utf8.RuneStart(s[size]) {
		size--
	}
	return s[:size]
}

// AppendJSONObject appends opening and the members of an object, unless it is empty.
func AppendJSONObject(dst []byte, opening string, object map[string]string) []byte {
	if len(object) == 0 {
		return dst
	}
	dst = append(dst, opening...)
	for i, name := range slices.Sorted(maps.Keys(object)) {
		dst = AppendJSONString(AppendComma(dst, i), name)
		dst = AppendJSONString(append(dst, ':'), object[name])
	}
	return append(dst, '}')
}

// AppendJSONArray appends opening and the items of an array, unless it is empty.
func AppendJSONArray(dst []byte, opening string, array []string) []byte {
	if len(array) == 0 {
		return dst
	}
	dst = append(dst, opening...)
	for i, s := range array {
		dst = AppendJSONString(AppendComma(dst, i), s)
	}
	return append(dst, ']')
}

// AppendJSONString appends s in quotes. It escapes all that a terminal could act on.
func AppendJSONString(dst []byte, s string) []byte {
	const hexDigits = "0123456789abcdef"
	dst = append(dst, '"')
	for {
		n := plainPrefix(s)
		dst = append(dst, s[:n]...)
		s = s[n:]
		if s == "" {
			return append(dst, '"')
		}
		r, size := utf8.DecodeRuneInString(s)
		s = s[size:]
		switch {
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case r == '\n':
			dst = append(dst, `\n`...)
		case r == '\t':
			dst = append(dst, `\t`...)
		case IsControl(r):
			dst = append(dst, '\\', 'u', hexDigits[r>>12], hexDigits[r>>8&15], hexDigits[r>>4&15], hexDigits[r&15])
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
}

// AppendComma appends a comma before every item of a list but the first.
func AppendComma(dst []byte, index int) []byte {
	if index > 0 {
		return append(dst, ',')
	}
	return dst
}

// plainPrefix returns the number of leading bytes that are printable ASCII,
// and neither a double quote nor a backslash.
func plainPrefix(s string) int {
	// Eight bytes are tested at a time.
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	i := 0
	for ; len(s)-i >= 8; i += 8 {
		w := s[i : i+8]
		x := uint64(w[0]) | uint64(w[1])<<8 | uint64(w[2])<<16 | uint64(w[3])<<24 |
			uint64(w[4])<<32 | uint64(w[5])<<40 | uint64(w[6])<<48 | uint64(w[7])<<56
		// Each term sets a high bit if some byte is of one of the other kinds.
		if (x|(x+ones)|(x-ones*' ')|((x^ones*'"')-ones)|((x^ones*'\\')-ones))&highs != 0 {
			break
		}
	}
	for i < len(s) && s[i] >= ' ' && s[i] < 0x7F && s[i] != '"' && s[i] != '\\' {
		i++
	}
	return i
}

// IsControl reports whether r can move the cursor, end a line, or reorder text.
func IsControl(r rune) bool {
	return r < ' ' || r >= 0x7F && r < 0xA0 || r >= 0x2028 && r <= 0x202E || r >= 0x2066 && r <= 0x2069
}

// AppendVisible appends s with its control characters and invalid bytes
// escaped, so that it stays one line of plain text wherever it is shown.
func AppendVisible(dst []byte, s string) []byte {
	for {
		n := plainPrefix(s)
		dst = append(dst, s[:n]...)
		s = s[n:]
		if s == "" {
			return dst
		}
		r, size := utf8.DecodeRuneInString(s)
		switch i := strings.IndexRune("\t\n\r", r); {
		case i >= 0:
			dst = append(dst, '\\', "tnr"[i])
		case size == 1 && (IsControl(r) || r == utf8.RuneError):
			dst = fmt.Appendf(dst, `\x%02x`, s[0])
		case IsControl(r):
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = append(dst, s[:size]...)
		}
		s = s[size:]
	}
}

// Visible is [AppendVisible] for a string.
func Visible(s string) string { return string(AppendVisible(nil, s)) }
