package client

import (
	"regexp"
	"slices"
	"sync"

	"github.com/logkarp/logkarp/internal/parse"
)

// A form is a regex for the start of a message. Each group is the client's.
type form struct {
	regex *regexp.Regexp
	// hasLiterals is true for each text in which the regex matches. It costs far
	// less than a regex that fails.
	hasLiterals textTest
}

// forms are kept apart because most then fail on a literal. One long alternation
// would also be too large for the regexp package's fast engines.
type forms []form

// lazyForms returns a function that compiles expressions, each followed by suffix, at its first call.
func lazyForms(suffix string, expressions ...string) func() forms {
	return sync.OnceValue(func() (compiled forms) {
		for _, expression := range expressions {
			source := `^(?:` + expression + `)` + suffix
			compiled = append(compiled, form{regexp.MustCompile(source), literalTest(source)})
		}
		return compiled
	})
}

// mayFitIn reports whether one of the forms could fit any part of a line.
func (f forms) mayFitIn(line []byte) bool {
	return slices.ContainsFunc(f, func(one form) bool { return one.hasLiterals(line) })
}

// spans returns the groups of the first form that fits a text, and whether one does.
func (f forms) spans(text []byte) ([]parse.Span, bool) {
	for _, form := range f {
		if !form.hasLiterals(text) {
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
