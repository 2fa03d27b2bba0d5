package rules

import (
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/logkarp/logkarp/matcher"
)

// An escapeFinder finds the JSON escapes that could hide a pattern of a set. A
// line with none of them, and with no match as it stands, need not be parsed.
type escapeFinder struct {
	starts *matcher.Matcher
	// matters says which characters do. The last entry is for all beyond ASCII.
	matters [utf8.RuneSelf + 1]bool
}

func (s *Set) newEscapeFinder() *escapeFinder {
	var used [256]bool
	for _, l := range s.lists {
		texts := l.texts
		if texts == nil {
			for _, literal := range requiredLiterals(l.rule.Regex) {
				texts = append(texts, literal.Text)
			}
		}
		for _, text := range texts {
			for i := range len(text) {
				used[text[i]] = true
			}
		}
	}
	// In "\nerror" and "\u003cerror", a letter would seem to be part of the word.
	words := slices.ContainsFunc(s.rules, func(r *rule) bool { return r.WholeWord })
	// A pattern beyond ASCII may match ASCII: decomposed, or by its case.
	all := words || slices.Contains(used[utf8.RuneSelf:], true)
	f := new(escapeFinder)
	for c := range f.matters {
		f.matters[c] = all || c == escape || c < utf8.RuneSelf && (used[unicode.ToLower(rune(c))] || used[unicode.ToUpper(rune(c))])
	}
	patterns := []matcher.Pattern{{Text: `\u`}, {Text: `\x`}}
	for i := range len(shortEscapes) {
		if c := shortEscaped[i]; used[c] || words && c < ' ' {
			patterns = append(patterns, matcher.Pattern{Text: `\` + shortEscapes[i:i+1]})
		}
	}
	f.starts, _ = matcher.Compile(patterns) // none is empty or long
	return f
}

// appendPlaces appends where data has an escape that matters, in no order.
func (f *escapeFinder) appendPlaces(places []int, data []byte) []int {
	f.starts.Each(data, func(m matcher.Match) bool {
		if f.matters[min(decodeEscape(data[m.Start:]).char, utf8.RuneSelf)] {
			places = append(places, m.Start)
		}
		return true
	})
	return places
}
