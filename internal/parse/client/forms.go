package client

import (
	"regexp"
	"sync"

	"github.com/logkarp/logkarp/internal/parse"
)

// forms are regexes for the start of a message. Each group is the client's.
//
// They are kept apart because most then fail at the first byte. One long
// alternation would be too large for the regexp package's fast engines.
type forms []*regexp.Regexp

// lazyForms returns a function that compiles expressions, each followed by suffix, at its first call.
func lazyForms(suffix string, expressions ...string) func() forms {
	return sync.OnceValue(func() (compiled forms) {
		for _, expression := range expressions {
			compiled = append(compiled, regexp.MustCompile(`^(?:`+expression+`)`+suffix))
		}
		return compiled
	})
}

// spans returns the groups of the first form that fits a text, and whether one does.
func (f forms) spans(text []byte) ([]parse.Span, bool) {
	for _, form := range f {
		if spans, ok := groupSpans(form, text); ok {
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
