// Package literal finds and rates the texts that a condition cannot hold without.
// They go into the pass that all rules share, so that a rule with no patterns
// need not see every record.
//
// A list of literals is a choice: one of them is in every record for which the
// condition holds. An empty list promises nothing.
package literal

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/logkarp/logkarp/matcher"
)

// OfText returns the literal that every occurrence of a text contains, or nil.
func OfText(text string, ignoreCase bool) []matcher.Pattern {
	runes := []rune(text)
	runes = runes[:min(len(runes), matcher.MaxPatternSize/utf8.UTFMax)]
	if len(runes) == 0 || slices.Contains(runes, utf8.RuneError) {
		return nil // That character also stands for any invalid byte.
	}
	return []matcher.Pattern{{Text: string(runes), IgnoreCase: ignoreCase}}
}

// Strength measures how well literals filter. It is 0 if there are none.
func Strength(literals []matcher.Pattern) int {
	switch {
	case len(literals) == 0:
		return 0
	case Useless(literals):
		return 1
	case Weak(literals):
		return 2
	default:
		shortest := slices.MinFunc(literals, func(a, b matcher.Pattern) int { return len(a.Text) - len(b.Text) })
		return 2 + len(shortest.Text)
	}
}

// Useless reports whether literals let every line through: there are none, or one
// is only spaces. To search for those would only cost time.
func Useless(literals []matcher.Pattern) bool {
	isBlank := func(p matcher.Pattern) bool { return strings.Trim(p.Text, " ") == "" }
	return len(literals) == 0 || slices.ContainsFunc(literals, isBlank)
}

// Weak reports whether literals let most lines of most logs through.
func Weak(literals []matcher.Pattern) bool {
	return Useless(literals) || slices.ContainsFunc(literals, isCommon)
}

// isCommon recognises one letter or digit, and fillers.
func isCommon(p matcher.Pattern) bool {
	if len(p.Text) == 1 && (unicode.IsLetter(rune(p.Text[0])) || unicode.IsDigit(rune(p.Text[0]))) {
		return true
	}
	return IsFiller(p.Text)
}

// IsFiller reports whether a text is only spaces, or one usual mark with any spaces around it.
func IsFiller(text string) bool {
	const usualMarks = "\t.,:;-_/=[]()\"'"
	mark := strings.Trim(text, " ")
	return mark == "" || len(mark) == 1 && strings.ContainsAny(mark, usualMarks)
}
