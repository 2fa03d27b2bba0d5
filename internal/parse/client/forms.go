package client

import (
	"bytes"
	"regexp"
	"regexp/syntax"
	"slices"
	"sync"

	"github.com/logkarp/logkarp/internal/parse"
)

// A form is a regex for the start of a message. Each group is the client's.
type form struct {
	regex *regexp.Regexp
	// literals are in every text that the regex matches. Looking for them costs far
	// less than a regex that fails.
	literals [][]byte
}

// forms are kept apart because most then fail on a literal. One long alternation
// would also be too large for the regexp package's fast engines.
type forms []form

// lazyForms returns a function that compiles expressions, each followed by suffix, at its first call.
func lazyForms(suffix string, expressions ...string) func() forms {
	return sync.OnceValue(func() (compiled forms) {
		for _, expression := range expressions {
			source := `^(?:` + expression + `)` + suffix
			compiled = append(compiled, form{regexp.MustCompile(source), requiredLiterals(source)})
		}
		return compiled
	})
}

// requiredLiterals returns the literals of a regex that stand outside all of its
// alternatives, repeats and groups. The longest, which is likely the rarest, comes first.
func requiredLiterals(source string) (literals [][]byte) {
	tree, err := syntax.Parse(source, syntax.Perl)
	if err != nil || tree.Op != syntax.OpConcat {
		return nil
	}
	for _, part := range tree.Sub {
		if part.Op == syntax.OpLiteral && part.Flags&syntax.FoldCase == 0 {
			literals = append(literals, []byte(string(part.Rune)))
		}
	}
	slices.SortStableFunc(literals, func(a, b []byte) int { return len(b) - len(a) })
	return literals
}

func (f form) mayFit(text []byte) bool {
	for _, literal := range f.literals {
		if !bytes.Contains(text, literal) {
			return false
		}
	}
	return true
}

// spans returns the groups of the first form that fits a text, and whether one does.
func (f forms) spans(text []byte) ([]parse.Span, bool) {
	for _, form := range f {
		if !form.mayFit(text) {
			continue
		}
		if spans, ok := groupSpans(form.regex, text); ok {
			return spans, true
		}
	}
	return nil, false
}

// groupSpans returns where the groups of a regex stand, and whether it matches.
func groupSpans(re *regexp.Regexp, text []byte) ([]parse.Span, bool) {
	at := re.FindSubmatchIndex(text)
	var spans []parse.Span
	for i := 2; i < len(at); i += 2 {
		if at[i] >= 0 {
			spans = append(spans, parse.Span{Start: at[i], End: at[i+1]})
		}
	}
	return spans, at != nil
}
