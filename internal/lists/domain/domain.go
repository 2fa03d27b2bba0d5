// Package domain knows the spellings of a domain name, and where one ends in a text.
package domain

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"

	"github.com/logkarp/logkarp/internal/ascii"
	"github.com/logkarp/logkarp/internal/lists/escape"
)

const (
	maxName  = 253
	maxLabel = 63
)

// Normal returns a name in lower-case ASCII, with no dot at its end. It returns
// false if that is no name. Underscores are allowed, since real names have them.
func Normal(name string) (string, bool) {
	if !utf8.ValidString(name) { // IDNA would make another name of one in a legacy code page.
		return "", false
	}
	if strings.ContainsFunc(name, func(r rune) bool { return r >= utf8.RuneSelf }) {
		var err error
		name, err = idna.New(idna.MapForLookup(), idna.StrictDomainName(false), idna.CheckHyphens(false)).ToASCII(name)
		if err != nil {
			return "", false
		}
	}
	name = strings.ToLower(strings.TrimSuffix(name, "."))
	if len(name) > maxName {
		return "", false
	}
	for label := range strings.SplitSeq(name, ".") {
		if label == "" || len(label) > maxLabel || strings.ContainsFunc(label, func(r rune) bool { return !isInLabel(r) }) {
			return "", false
		}
	}
	return name, true
}

// Unicode returns the other spelling of a name in its normal form, or "" if it has none.
func Unicode(name string) string {
	if !strings.Contains(name, "xn--") {
		return ""
	}
	spelled, err := idna.Punycode.ToUnicode(name)
	if err != nil || spelled == name {
		return ""
	}
	return spelled
}

func isInLabel(r rune) bool {
	if r < utf8.RuneSelf {
		return ascii.IsAlphanumeric(byte(r)) || r == '-' || r == '_'
	}
	return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

// Around reports whether text[start:end] is a whole name, or the last labels of
// one. If so, it returns where that name starts.
func Around(text []byte, start, end int) (nameStart int, ok bool) {
	last, _ := utf8.DecodeLastRune(text[:end])
	if continuesName(text[end:], last) {
		return 0, false
	}
	nameStart = start
	for nameStart > 0 && start-nameStart < utf8.UTFMax*maxName && !escape.EndsAt(text, nameStart) {
		before, size := utf8.DecodeLastRune(text[:nameStart])
		first, _ := utf8.DecodeRune(text[nameStart:])
		isDotBetweenLabels := before == '.' && first != '.'
		if !isDotBetweenLabels && !joins(before, first) {
			break
		}
		if nameStart == start && !isDotBetweenLabels {
			return 0, false
		}
		nameStart -= size
	}
	if text[nameStart] == '.' {
		nameStart++
	}
	return nameStart, true
}

// continuesName reports whether the text after a name's last character makes it another name.
func continuesName(rest []byte, last rune) bool {
	next, _ := utf8.DecodeRune(bytes.TrimPrefix(rest, []byte(".")))
	return joins(next, last)
}

// joins reports whether a character belongs to the same name as its neighbour, which is in one.
func joins(r, neighbour rune) bool {
	// These scripts put no space between a sentence and a name in Latin letters.
	if r >= utf8.RuneSelf && neighbour < utf8.RuneSelf && neighbour != '.' {
		return isInLabel(r) && !unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Thai)
	}
	return isInLabel(r)
}
