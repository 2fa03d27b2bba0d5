package rules

import (
	"fmt"
	"iter"
	"slices"

	"github.com/logkarp/logkarp/matcher"
)

// judge keeps the hits that meet their rule's other conditions, in the order of
// the config.
func (f *Found) judge() {
	kept := 0
	for i := range f.hits {
		h := &f.hits[i]
		f.slots[h.rule.index] = 0
		if h.trim(); f.objection(h) == nil {
			if kept != i {
				f.hits[kept], *h = *h, f.hits[kept]
			}
			kept++
		}
	}
	if f.hits = f.hits[:kept]; kept > 1 {
		slices.SortFunc(f.hits, func(a, b hit) int { return a.rule.index - b.rule.index })
	}
}

// An objection is why a record that has a rule's pattern is still no hit.
type objection struct{ format, subject string }

func (o *objection) String() string { return fmt.Sprintf(o.format, o.subject) }

func (f *Found) objection(h *hit) *objection {
	r := h.rule
	if r.conditions != nil {
		present := make([]bool, len(r.Require)+len(r.Unless))
		f.findConditions(r, present)
		if o := r.unmet(present); o != nil {
			return o
		}
	}
	if r.regex != nil && !f.runRegex(h) {
		return &objection{"the regex '%s' does not match", r.Regex}
	}
	return nil
}

// subjects yields the texts that a rule is about, the narrowest first.
func (f *Found) subjects(r *rule) iter.Seq[*text] {
	return func(yield func(*text) bool) {
		for _, texts := range [][]text{f.fields, f.values} {
			for i := range texts {
				if f.sees(r, &texts[i]) && !yield(&texts[i]) {
					return
				}
			}
		}
		if f.sees(r, &f.line) && !yield(&f.line) {
			return
		}
		if f.Header != nil && f.sees(r, &f.fullLine) {
			yield(&f.fullLine)
		}
	}
}

// findConditions marks those of Require and Unless that the record has.
func (f *Found) findConditions(r *rule, present []bool) {
	mark := func(m matcher.Match) bool {
		present[r.conditionOf[m.Pattern]] = true
		return true
	}
	for t := range f.subjects(r) {
		// A value with no escapes is searched as part of the line.
		if t.member == nil || t.apart || t.from != nil || r.Field != "" {
			r.conditions.Each(t.data, mark)
		}
		if t.hidden() {
			r.conditions.Each(t.plain.data, mark)
		}
	}
}

func (r *rule) unmet(present []bool) *objection {
	if i := slices.Index(present[:len(r.Require)], false); i >= 0 {
		return &objection{"%q of require is missing", r.Require[i]}
	}
	if i := slices.Index(present[len(r.Require):], true); i >= 0 {
		return &objection{"%q of unless is there", r.Unless[i]}
	}
	return nil
}

// runRegex tries the text of the first match, and then the others. For a rule
// with no patterns, it also supplies the matches.
func (f *Found) runRegex(h *hit) bool {
	r := h.rule
	try := func(t *text) bool {
		h.captured, h.captures = t, r.regex.FindSubmatchIndex(t.plain.data)
		return h.captures != nil
	}
	// The full line always comes last, or \d+ would capture a process id.
	var first *text
	if len(h.matches) > 0 && h.matches[0].in != &f.fullLine {
		first = h.matches[0].in
	}
	if first != nil && try(first) {
		return true
	}
	for t := range f.subjects(r) {
		if t != first && try(t) {
			break
		}
	}
	if h.captures != nil && r.patterns == 0 {
		for _, at := range r.regex.FindAllIndex(h.captured.plain.data, maxMatches+1) {
			h.matches = append(h.matches, match{h.captured.plain.outer(span{at[0], at[1]}), h.captured, r.Regex})
		}
	}
	return h.captures != nil
}
