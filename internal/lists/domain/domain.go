// Package domain knows the spellings of a domain name, and where one ends in a text.
package domain

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

const (
	maxName  = 253
	maxLabel = 63
)

// Normal returns a name in lower-case ASCII, with no dot at its end. It returns
// false if that is no name. Underscores are allowed, since real names have them.
func Normal(name string) (string, bool) {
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
		return 'a' <= r|0x20 && r|0x20 <= 'z' || '0' <= r && r <= '9' || r == '-' || r == '_'
	}
	return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}
