package address

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/ascii"
)

// hexValue returns the value of a hex digit.
func hexValue(c byte) int { return int(c&0xF + c>>6*9) }

// byteAt returns text[i], or a newline outside the text, so that a field reads like a line.
func byteAt(text []byte, i int) byte {
	if uint(i) < uint(len(text)) {
		return text[i]
	}
	return '\n'
}

// wordStart takes the start of a run of digits, and returns where an address
// could begin in it: there, or at the end of an escape that reaches into the
// run. It reports false if the run is the rest of a word.
func wordStart(text []byte, run int) (start int, ok bool) {
	// The longest escape with letters is \uXXXX.
	const reach = len(`uXXXX`)
	word := run
	for run-word < reach && ascii.IsAlphanumeric(byteAt(text, word-1)) {
		word--
	}
	switch byteAt(text, word-1) {
	case '%', '\\', '#':
		end := word - 1 + escapeLength(text[word-1:])
		if end >= run {
			return end, true
		}
	}
	return run, word == run || endsInColour(text[:run])
}

// escapeLength returns the length of the escape at the start of text, if it
// stands for a separator, and otherwise 0.
func escapeLength(text []byte) int {
	// A URL within a URL is encoded twice.
	if bytes.HasPrefix(text, []byte("%25")) && isSeparator(codeAt(text, 3, 2, 16)) && ascii.IsHex(byteAt(text, 5)) {
		return len("%25XX")
	}
	kind := byteAt(text, 1)
	switch {
	case text[0] == '%':
		if isSeparator(codeAt(text, 1, 2, 16)) {
			return len("%XX")
		}
	case kind == '0':
		// C writes a newline as \012, and rsyslog as #012. Before a dot, that is a padded octet.
		if isSeparator(codeAt(text, 1, 3, 8)) && byteAt(text, 4) != '.' {
			return len("#012")
		}
	case text[0] == '#':
		return 0
	case kind == 'n', kind == 'r', kind == 't':
		return len(`\n`)
	case kind == 'x' && isSeparator(codeAt(text, 2, 2, 16)):
		return len(`\xXX`)
	case kind == 'u' && isSeparator(codeAt(text, 2, 4, 16)):
		return len(`\uXXXX`)
	}
	return 0
}

// codeAt returns the number that so many digits at text[at:] spell, or -1.
func codeAt(text []byte, at, digits, base int) int {
	code := 0
	for i := range digits {
		c := byteAt(text, at+i)
		if !ascii.IsHex(c) || hexValue(c) >= base {
			return -1
		}
		code = code*base + hexValue(c)
	}
	return code
}

// isSeparator reports whether an escaped character may stand before an address.
// Rare control characters may not, so that %192.0.2.1 is not read as %19 and 2.0.2.1.
func isSeparator(code int) bool {
	if code < ' ' {
		return code == 0 || code == '\t' || code == '\n' || code == '\r'
	}
	return code > 0x7F || !ascii.IsAlphanumeric(byte(code))
}

// endsInColour reports whether text ends like a terminal's colour code, such as
// "[1;31m". It does not look for the ESC, which logs spell in many ways.
func endsInColour(text []byte) bool {
	const longest = len("[0;1;38;2;255;255;255;48;2;255;255;255m")
	rest, ok := bytes.CutSuffix(text[max(0, len(text)-longest):], []byte("m"))
	if !ok {
		return false
	}
	return bytes.HasSuffix(bytes.TrimRight(rest, "0123456789;"), []byte("["))
}

// portEnd returns the end of the port number at text[at:], if one stands there as a whole word.
func portEnd(text []byte, at int) (end int, ok bool) {
	const highest = 65535
	port := 0
	for end = at; end-at < len("65535") && ascii.IsDigit(byteAt(text, end)); end++ {
		port = port*10 + int(text[end]-'0')
	}
	return end, end > at && port <= highest && !ascii.IsAlphanumeric(byteAt(text, end))
}

// continuesNumber reports whether a dot and a digit stand at text[at:].
func continuesNumber(text []byte, at int) bool {
	return byteAt(text, at) == '.' && ascii.IsDigit(byteAt(text, at+1))
}
