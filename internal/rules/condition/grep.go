package condition

import (
	"regexp"
	"regexp/syntax"
	"slices"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/parse"
)

// preferLongest makes a regex choose among its matches as grep does. One with a
// lazy repeat, such as .*?, has said what it wants, and is left alone.
func preferLongest(re *regexp.Regexp) {
	if parsed, err := syntax.Parse(re.String(), syntax.Perl); err == nil && !hasLazyRepeat(parsed) {
		re.Longest()
	}
}

func hasLazyRepeat(re *syntax.Regexp) bool {
	return re.Flags&syntax.NonGreedy != 0 || slices.ContainsFunc(re.Sub, hasLazyRepeat)
}

// notOfWord is a character that may stand next to a whole word.
const notOfWord = `[^\pL\p{Nd}\p{Mn}\p{Mc}_]`

// A wordRegex finds the matches of a regex that are whole words. RE2 cannot look
// behind, so the neighbours are matched too, and group 1 is the word.
type wordRegex struct {
	// first may match at the start of a text, and later may not.
	first, later *regexp.Regexp
}

func firstWord(expression string) string {
	return `(?:^|` + notOfWord + `)(` + expression + `)(?:` + notOfWord + `|$)`
}

// newWordRegex takes an expression, and its firstWord compiled.
func newWordRegex(first *regexp.Regexp, expression string) *wordRegex {
	later := regexp.MustCompile(notOfWord + `(` + expression + `)(?:` + notOfWord + `|$)`) // It is a part of first.
	preferLongest(later)
	return &wordRegex{first: first, later: later}
}

// each passes on the first n words in a text.
func (w *wordRegex) each(text []byte, n int, use func(parse.Span)) {
	re, from := w.first, 0
	for range n {
		at := re.FindSubmatchIndex(text[from:])
		if at == nil {
			return
		}
		word := parse.Span{Start: from + at[2], End: from + at[3]}
		use(word)
		re, from = w.later, word.End
		if !word.Empty() { // Its last character may be the neighbour of the next word.
			_, size := utf8.DecodeLastRune(text[word.Start:word.End])
			from -= size
		}
	}
}
