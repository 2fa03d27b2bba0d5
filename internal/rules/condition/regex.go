package condition

import (
	"regexp"
	"slices"
	"sync"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/dfa"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/regexstart"
	"github.com/logkarp/logkarp/internal/rules/literal"
	"github.com/logkarp/logkarp/matcher"
)

// A regex is a rule's regex, with what it takes to run it on part of a record.
type regex struct {
	*regexp.Regexp
	// automaton says whether it matches, which is much cheaper than to say where.
	automaton *dfa.Regexp
	// prefilter finds a literal that each match has. It is nil if there is none.
	prefilter *matcher.Matcher
	// start returns a regex that matches at the end of a text where more text
	// could complete or prolong a match.
	start func() *regexp.Regexp
	// words is nil unless a match has to be a whole word, as with grep -Ew.
	words func() *wordRegex
}

func compileRegex(r *schema.Rule) (*regex, error) {
	expression := r.Regex
	wantsWords := r.Flags.Regexes && r.WholeWord
	if wantsWords {
		expression = firstWord(r.Regex)
	}
	compiled, err := regexp.Compile(expression)
	if err != nil {
		return nil, err
	}
	if r.Flags.Regexes {
		preferLongest(compiled)
	}
	re := &regex{Regexp: compiled, automaton: dfa.New(compiled)}
	if wantsWords {
		re.words = sync.OnceValue(func() *wordRegex { return newWordRegex(r.Regex) })
	}
	re.start = sync.OnceValue(func() *regexp.Regexp { return regexstart.Compile(expression) })
	if literals := literal.OfRegex(expression); !literal.Useless(literals) {
		re.prefilter, err = matcher.Compile(literals)
	}
	return re, err
}

func (t *Tree) matchesRegex(w *Window, e *Evidence) bool {
	if e.regexMatched {
		return true
	}
	if t.regex.cannotMatch(w.Record) || !t.capture(w, e) {
		return false
	}
	if w.More && e.group(0).Start >= w.Handover {
		e.Captured = nil
		return false
	}
	e.regexMatched = true
	return true
}

// cannotMatch is a quick test for the windows of a long record, which the regex
// has to see even if no pattern has occurred in them.
func (re *regex) cannotMatch(rec *parse.Record) bool {
	return rec.Window && re.prefilter != nil && rec.Header == nil && !re.prefilter.Contains(rec.Line.Plain.Data)
}

// capture tries the text of the rule's first match, and then the others.
func (t *Tree) capture(w *Window, e *Evidence) bool {
	try := func(text *parse.Text) bool {
		var original *parse.View
		if !t.rule.Flags.Regexes { // Like grep, -E sees a line as it stands.
			original = w.Record.BeforeRepeat(text)
		}
		return original != nil && t.regex.captureIn(text, original, e) || t.regex.captureIn(text, &text.Plain, e)
	}
	// The full line always comes last, or \d+ would capture a process id.
	first := w.First
	if first == &w.Record.FullLine {
		first = nil
	}
	if first != nil && try(first) {
		return true
	}
	for text := range w.Record.TextsOf(t.Scope(w.Record)) {
		if text != first && try(text) {
			return true
		}
	}
	return false
}

// captureIn runs the regex on a view of a text, and notes a match in the evidence.
func (re *regex) captureIn(text *parse.Text, view *parse.View, e *Evidence) bool {
	if !re.automaton.Match(view.Data) {
		return false
	}
	e.regex = re
	e.captures = nil
	e.Captured = text
	e.seen = view
	return true
}

func (re *regex) settled(rec *parse.Record, e *Evidence) bool {
	text := e.Captured
	switch {
	case text == nil: // Of a long record, too little is kept to tell.
		return false
	case !rec.ReachesEnd(text, text.All()):
		return true
	case slices.ContainsFunc(re.SubexpNames(), func(name string) bool { return name != "" }):
		// A match that is still under way may capture something else.
		underWay := re.start().FindIndex(text.Plain.Data)
		return underWay == nil || underWay[0] > e.seenGroup(0).Start
	default:
		return !rec.ReachesEnd(text, e.group(0)) || !regexstart.LooksAhead(re.String())
	}
}

// CaptureNames returns the names of the regex's groups. Some may be empty.
func (t *Tree) CaptureNames() []string {
	if t.regex == nil {
		return nil
	}
	return t.regex.SubexpNames()
}

// Capture returns where in e.Captured a named group of the regex stands, if it
// took part in the match.
func (t *Tree) Capture(e *Evidence, name string) (parse.Span, bool) {
	if i := t.groupNamed(e, name); i >= 0 {
		return e.group(i), true
	}
	return parse.Span{}, false
}

// FieldGroup returns the view of e.Captured that the regex ran on, and where in
// that the group stands which the rule's field names, if it took part in the match.
func (t *Tree) FieldGroup(e *Evidence) (*parse.View, parse.Span, bool) {
	if i := t.groupNamed(e, t.rule.Field); i >= 0 {
		return e.seen, e.seenGroup(i), true
	}
	return nil, parse.Span{}, false
}

// groupNamed returns the index of a group that took part in the match, or -1.
func (t *Tree) groupNamed(e *Evidence, name string) int {
	if e.Captured == nil {
		return -1
	}
	for i, group := range t.regex.SubexpNames() {
		if group == name && e.seenGroup(i).Start >= 0 {
			return i
		}
	}
	return -1
}

// EachRegexMatch passes on where the first n matches of the regex stand in e.Captured.
func (t *Tree) EachRegexMatch(e *Evidence, n int, use func(parse.Span)) {
	if first := e.seenGroup(0); t.regex.words == nil && t.regex.isOnlyMatch(e.seen.Data, first) {
		use(e.seen.ToSource(first))
		return
	}
	t.EachRegexMatchIn(e.seen.Data, n, func(s parse.Span) { use(e.seen.ToSource(s)) })
}

// EachRegexMatchIn passes on the first n matches of the regex in a text.
func (t *Tree) EachRegexMatchIn(text []byte, n int, use func(parse.Span)) {
	if t.regex.words != nil {
		t.regex.words().each(text, n, use)
		return
	}
	for _, at := range t.regex.FindAllIndex(text, n) {
		use(parse.Span{Start: at[0], End: at[1]})
	}
}

// isOnlyMatch is a quick test of a text's first match. It may say no wrongly.
func (re *regex) isOnlyMatch(text []byte, first parse.Span) bool {
	if first.Empty() {
		return false
	}
	machine := re.automaton.Acquire()
	defer machine.Release()
	return !machine.MayMatchFrom(text, first.End)
}

// Automaton returns that of the regex, or nil if there is none.
func (t *Tree) Automaton() *dfa.Regexp {
	if t.regex == nil {
		return nil
	}
	return t.regex.automaton
}
