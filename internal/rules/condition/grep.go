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
	first, later wordSearch
}

// A wordSearch finds the next word. atEnd finds only one that ends the text, which
// anywhere would not prefer to a shorter word and its neighbour.
type wordSearch struct{ anywhere, atEnd *regexp.Regexp }

const (
	beforeFirstWord = `(?:^|` + notOfWord + `)`
	afterWord       = `(?:` + notOfWord + `|$)`
)

func firstWord(expression string) string { return beforeFirstWord + `(` + expression + `)` + afterWord }

// newWordRegex takes an expression whose firstWord compiles.
func newWordRegex(expression string) *wordRegex {
	compile := func(before, after string) *regexp.Regexp {
		re := regexp.MustCompile(before + `(` + expression + `)` + after)
		preferLongest(re)
		return re
	}
	return &wordRegex{
		first: wordSearch{compile(beforeFirstWord, afterWord), compile(beforeFirstWord, `$`)},
		later: wordSearch{compile(notOfWord, afterWord), compile(notOfWord, `$`)},
	}
}

func (s wordSearch) find(text []byte) (word parse.Span, ok bool) {
	at := s.anywhere.FindSubmatchIndex(text)
	if at == nil {
		return word, false
	}
	word = parse.Span{Start: at[2], End: at[3]}
	if at[1] == len(text) && word.End < len(text) {
		if longer := s.atEnd.FindSubmatchIndex(text); longer != nil && longer[2] == word.Start {
			word.End = len(text)
		}
	}
	return word, true
}

// each passes on the first n words in a text.
func (w *wordRegex) each(text []byte, n int, use func(parse.Span)) {
	search, from := w.first, 0
	for range n {
		word, ok := search.find(text[from:])
		if !ok {
			return
		}
		word = word.Shifted(from)
		use(word)
		search, from = w.later, word.End
		if !word.Empty() { // Its last character may be the neighbour of the next word.
			_, size := utf8.DecodeLastRune(text[word.Start:word.End])
			from -= size
		}
	}
}
