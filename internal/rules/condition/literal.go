package condition

import (
	"slices"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/matcher"
)

// A literalSet finds all literals of a tree in one pass.
type literalSet struct {
	texts   []string
	matcher *matcher.Matcher
	// textOf maps the matcher's patterns to indexes into texts.
	textOf []int
}

// add returns the index of the new literal.
func (s *literalSet) add(text string) int {
	s.texts = append(s.texts, text)
	return len(s.texts) - 1
}

func (s *literalSet) compile(ignoreCase bool) (err error) {
	var patterns []matcher.Pattern
	for i, text := range s.texts {
		for _, spelling := range append(OtherSpellings(text), text) {
			patterns = append(patterns, matcher.Pattern{Text: spelling, IgnoreCase: ignoreCase})
			s.textOf = append(s.textOf, i)
		}
	}
	if len(patterns) > 0 {
		s.matcher, err = matcher.Compile(patterns)
	}
	return err
}

func (t *Tree) hasLiteral(index int, w *Window, e *Evidence) bool {
	if !e.literalsSearched {
		e.literalsSearched = true
		t.searchLiterals(w.Record, e)
	}
	return e.literals[index]
}

// searchLiterals marks the literals that a window has.
func (t *Tree) searchLiterals(rec *parse.Record, e *Evidence) {
	mark := func(m matcher.Match) bool {
		e.literals[t.literals.textOf[m.Pattern]] = true
		return true
	}
	if t.LooksInGroup(rec) {
		if view, group, ok := t.FieldGroup(e); ok {
			t.literals.matcher.Each(group.Of(view.Data), mark)
		}
		return
	}
	field := t.rule.Field
	if field == "" {
		escaped := rec.EscapedFields()
		for i := range escaped {
			t.literals.matcher.Each(escaped[i].Plain.Data, mark)
		}
	}
	for text := range rec.TextsOf(field) {
		// A JSON value with no escapes is searched as a part of the line.
		if text.Name == nil || text.Detached || text.Decoded() || field != "" {
			t.literals.matcher.Each(text.Data, mark)
		}
		if text.Coloured() {
			t.literals.matcher.Each(text.Plain.Data, mark)
		}
	}
}

// OtherSpellings returns the composed and decomposed forms of a literal that differ from it.
func OtherSpellings(text string) []string {
	if isASCII(text) || !utf8.ValidString(text) {
		return nil
	}
	forms := slices.Compact([]string{norm.NFC.String(text), norm.NFD.String(text)})
	return slices.DeleteFunc(forms, func(form string) bool { return form == text || len(form) > matcher.MaxPatternSize })
}

// isASCII is unrolled, because it sees each of up to 20 million patterns.
func isASCII(text string) bool {
	var bits byte
	for ; len(text) >= 8; text = text[8:] {
		bits |= text[0] | text[1] | text[2] | text[3] | text[4] | text[5] | text[6] | text[7]
	}
	for i := range len(text) {
		bits |= text[i]
	}
	return bits < utf8.RuneSelf
}
