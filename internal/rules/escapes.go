package rules

import (
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/matcher"
)

// An escapeFinder finds the JSON escapes that could hide a pattern of a set. A
// line with none of them, and with no match as it stands, need not be parsed.
type escapeFinder struct {
	starts *matcher.Matcher
	// canHide says for each character whether its escape could hide a pattern.
	// The last entry is for all characters beyond ASCII.
	canHide [utf8.RuneSelf + 1]bool
}

func (s *Set) newEscapeFinder() *escapeFinder {
	used := s.bytesInPatterns()
	// In "\nerror" and "\u003cerror", a letter would seem to be a part of the word.
	wholeWords := slices.ContainsFunc(s.rules, (*rule).matchesWhole)
	// A pattern beyond ASCII may match ASCII: decomposed, or by its case.
	beyondASCII := slices.Contains(used[utf8.RuneSelf:], true)
	f := new(escapeFinder)
	for c := range f.canHide {
		inPattern := c < utf8.RuneSelf && (used[unicode.ToLower(rune(c))] || used[unicode.ToUpper(rune(c))])
		f.canHide[c] = inPattern || wholeWords || beyondASCII || c == parse.Escape
	}
	patterns := []matcher.Pattern{{Text: `\u`}, {Text: `\x`}}
	for i := range len(parse.EscapeLetters) {
		if c := parse.EscapedChars[i]; used[c] || wholeWords && c < ' ' {
			patterns = append(patterns, matcher.Pattern{Text: `\` + parse.EscapeLetters[i:i+1]})
		}
	}
	f.starts, _ = matcher.Compile(patterns) // Only an empty or overlong pattern can fail.
	return f
}

func (s *Set) bytesInPatterns() (used [256]bool) {
	note := func(text string) {
		for i := range len(text) {
			used[text[i]] = true
		}
	}
	for _, r := range s.rules {
		for _, list := range r.allLists() {
			for _, text := range list {
				note(text)
			}
		}
		for _, literal := range r.literals {
			note(literal.Text)
		}
	}
	return used
}

// appendOffsets appends where data has an escape that could hide a pattern, in no order.
func (f *escapeFinder) appendOffsets(offsets []int, data []byte) []int {
	f.starts.Each(data, func(m matcher.Match) bool {
		if f.canHide[min(parse.EscapedChar(data[m.Start:]), utf8.RuneSelf)] {
			offsets = append(offsets, m.Start)
		}
		return true
	})
	return offsets
}
