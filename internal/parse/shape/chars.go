package shape

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/ascii"
)

// isSeparator reports whether c may stand between the parts of one variable.
func isSeparator(c byte) bool {
	switch c {
	case ' ', ',', ':', ';', '.', '-', '+', '/', '|', '#', '*', '=', '@', '%', '~', '&':
		return true
	}
	return false
}

// isJoiner reports whether c may stand inside a word.
func isJoiner(c byte) bool {
	switch c {
	case '.', '-', '/', '\\', '@', '~', '$', '%', '+':
		return true
	}
	return false
}

// isUnspaced reports whether r is of a script whose words touch the values
// beside them, such as Chinese.
func isUnspaced(r rune) bool {
	const firstThai = 0x0E00
	return r >= firstThai && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Thai)
}

// letterLen returns the length of the letter, digit or underscore that s starts
// with. It is 0 for anything else, and for the unspaced scripts.
func letterLen(s string) int {
	if s == "" {
		return 0
	}
	if ascii.IsAlphanumeric(s[0]) || s[0] == '_' {
		return 1
	}
	if s[0] < utf8.RuneSelf {
		return 0
	}
	r, size := utf8.DecodeRuneInString(s)
	if (unicode.IsLetter(r) || unicode.IsMark(r)) && !isUnspaced(r) {
		return size
	}
	return 0
}

// closerOf returns the bracket that closes c, or 0 if c opens none.
func closerOf(c byte) byte {
	switch c {
	case '(':
		return ')'
	case '[':
		return ']'
	case '{':
		return '}'
	}
	return 0
}

// at returns s[i], or 0 where there is none.
func at(s string, i int) byte {
	if i < 0 || i >= len(s) {
		return 0
	}
	return s[i]
}

// span returns how many of the first bytes of s are of a class.
func span(s string, class func(byte) bool) int {
	n := 0
	for n < len(s) && class(s[n]) {
		n++
	}
	return n
}

func hasDigit(s string) bool {
	for i := range len(s) {
		if ascii.IsDigit(s[i]) {
			return true
		}
	}
	return false
}

// fits reports whether s starts like a layout in which 0 is any digit.
func fits(s, layout string) bool {
	for i := range len(layout) {
		c := at(s, i)
		if c != layout[i] && (layout[i] != '0' || !ascii.IsDigit(c)) {
			return false
		}
	}
	return true
}

func hasAnySuffix(s string, suffixes ...string) bool {
	for _, suffix := range suffixes {
		if strings.HasSuffix(s, suffix) {
			return true
		}
	}
	return false
}

func trimSpaces(s string) string {
	return s[span(s, func(c byte) bool { return c == ' ' }):]
}
