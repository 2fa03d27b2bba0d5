// Package parse finds the structure in a record's text.
package parse

import "bytes"

// Escape starts a terminal's colour codes, and its other control sequences.
const Escape = 0x1B

// StripColours returns text without its terminal escape sequences.
func StripColours(text []byte) []byte {
	if bytes.IndexByte(text, Escape) < 0 {
		return text
	}
	var plain []byte
	for {
		at := bytes.IndexByte(text, Escape)
		if at < 0 {
			return append(plain, text...)
		}
		plain = append(plain, text[:at]...)
		text = text[at+SequenceLength(text[at:]):]
	}
}

// SequenceLength measures the escape sequence that data starts with, as in
// ECMA-48. Of one that is malformed, only the escape character counts.
func SequenceLength(data []byte) int {
	skip := func(i int, low, high byte) int {
		for i < len(data) && data[i] >= low && data[i] <= high {
			i++
		}
		return i
	}
	if len(data) < 3 {
		return 1
	}
	switch data[1] {
	case '[': // colours, and other control sequences
		if i := skip(2, ' ', '?'); i < len(data) && data[i] >= '@' && data[i] <= '~' {
			return i + 1
		}
	case ']': // links and titles
		i := skip(2, ' ', 0xFF)
		if bytes.HasPrefix(data[i:], []byte("\a")) {
			return i + 1
		} else if bytes.HasPrefix(data[i:], []byte("\x1B\\")) {
			return i + 2
		}
	case '(', ')': // the choice of a character set, which tput sgr0 writes
		return 3
	}
	return 1
}
