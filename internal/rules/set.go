// Package rules turns records into events.
//
// A [Set] is the compiled rules of one config. It never changes, so a reload
// builds another while the first is in use. A [Finder] applies a set to blocks,
// in one pass for all rules. An [Engine] adds what takes memory of the past:
// context, thresholds, cooldowns and silences.
package rules

import (
	"fmt"
	"regexp"
	"slices"
	"sort"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/regexstart"
	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Set is safe for concurrent use.
type Set struct {
	rules   []*rule
	matcher *matcher.Matcher
	lists   []list // what the matcher's patterns stand for, in its order
	reach   int    // the most text that one occurrence can span
	redact  redactor

	config   schema.RuleSet
	journals []string

	slow    []*rule // those that have to see every record
	fielded []*rule
	context []*rule
	escapes func() *escapeFinder
	// unconditional says that each match is a hit, of the line that it starts in.
	unconditional func() bool
}

type rule struct {
	*configs.Rule
	index    int
	patterns int

	// conditions finds require and unless. conditionOf maps its patterns to
	// indexes into Require, followed by Unless.
	conditions  *matcher.Matcher
	conditionOf []int

	regex *regexp.Regexp
	// regexGate finds a literal that each match of regex has. It may be nil.
	regexGate *matcher.Matcher
	// regexStart matches at the end of a text where more text could complete or
	// prolong a match of regex.
	regexStart func() *regexp.Regexp

	// readsJSON says that the rule names a field which only JSON can supply to a
	// record of plain text.
	readsJSON bool
}

// A list is a run of the matcher's patterns that belong to one rule.
type list struct {
	first int
	rule  *rule
	texts []string // as configured; for literals from a regex, nil
}

// Compile builds the set of a validated config.
func Compile(cfg *configs.Config) (*Set, error) {
	s := &Set{redact: newRedactor(cfg.Redact), config: cfg.RuleSet()}
	for _, source := range s.config.Sources {
		if source.Journal {
			s.journals = append(s.journals, source.Name)
		}
	}
	total := 0
	for i := range cfg.Rules {
		r := &rule{Rule: &cfg.Rules[i], index: i, patterns: len(cfg.Rules[i].Patterns)}
		for _, texts := range r.Lists {
			r.patterns += len(texts)
		}
		s.rules, total = append(s.rules, r), total+r.patterns
	}
	patterns := make([]matcher.Pattern, 0, total)
	for _, r := range s.rules {
		var err error
		if patterns, err = s.add(patterns, r); err != nil {
			return nil, configs.Problem{Place: r.Place, Message: fmt.Sprintf("rule %q: %v", r.Name, err)}
		}
	}
	for _, p := range patterns {
		s.reach = max(s.reach, utf8.UTFMax*len(p.Text))
	}
	s.escapes = sync.OnceValue(s.newEscapeFinder)
	s.unconditional = sync.OnceValue(func() bool { return !slices.ContainsFunc(s.rules, (*rule).hasConditions) })
	var err error
	s.matcher, err = matcher.Compile(patterns)
	return s, err
}

// add appends a rule's patterns, and compiles the rest of it.
func (s *Set) add(patterns []matcher.Pattern, r *rule) (_ []matcher.Pattern, err error) {
	var originals, variants []string
	enter := func(texts, spellings []string) {
		if len(texts) > 0 {
			s.lists = append(s.lists, list{first: len(patterns), rule: r, texts: texts})
		}
		for _, text := range spellings {
			patterns = append(patterns, matcher.Pattern{Text: text, IgnoreCase: r.IgnoreCase, WholeWord: r.WholeWord})
		}
	}
	for _, texts := range append([][]string{r.Patterns}, r.Lists...) {
		enter(texts, texts)
		for _, text := range texts {
			for _, variant := range otherSpellings(text) {
				originals, variants = append(originals, text), append(variants, variant)
			}
		}
	}
	enter(originals, variants)

	if r.Regex != "" {
		r.regex = regexp.MustCompile(r.Regex)
		r.regexStart = sync.OnceValue(func() *regexp.Regexp { return regexstart.Compile(r.Regex) })
		literals := requiredLiterals(r.Regex)
		if len(literals) > 0 {
			if r.regexGate, err = matcher.Compile(literals); err != nil {
				return nil, err
			}
		}
		if r.patterns == 0 && len(literals) == 0 {
			s.slow = append(s.slow, r)
		} else if r.patterns == 0 {
			s.lists, patterns = append(s.lists, list{first: len(patterns), rule: r}), append(patterns, literals...)
		}
	}
	if r.Field != "" {
		s.fielded = append(s.fielded, r)
	}
	r.readsJSON = r.Field != "" || slices.ContainsFunc(r.GroupBy, r.namesJSON)
	if r.ContextBefore+r.ContextAfter > 0 {
		s.context = append(s.context, r)
	}
	return patterns, r.compileConditions()
}

// namesJSON reports whether a name in group_by is neither built in nor a group
// of the regex.
func (r *rule) namesJSON(name string) bool {
	return !isBuiltIn(name) && (r.regex == nil || r.regex.SubexpIndex(name) < 0)
}

func (r *rule) compileConditions() (err error) {
	var patterns []matcher.Pattern
	for i, text := range slices.Concat(r.Require, r.Unless) {
		for _, spelling := range append(otherSpellings(text), text) {
			patterns, r.conditionOf = append(patterns, matcher.Pattern{Text: spelling, IgnoreCase: r.IgnoreCase}), append(r.conditionOf, i)
		}
	}
	if len(patterns) > 0 {
		r.conditions, err = matcher.Compile(patterns)
	}
	return err
}

// hasConditions looks at no list, because the only line end that a list's
// pattern can hold is a CR in its middle.
func (r *rule) hasConditions() bool {
	return r.conditions != nil || r.regex != nil || r.Field != "" || len(r.Sources) > 0 ||
		slices.ContainsFunc(r.Patterns, func(pattern string) bool { return strings.ContainsAny(pattern, "\r\n") })
}

// otherSpellings returns the composed and decomposed forms that differ from text.
func otherSpellings(text string) []string {
	if isASCII(text) || !utf8.ValidString(text) {
		return nil
	}
	forms := slices.Compact([]string{norm.NFC.String(text), norm.NFD.String(text)})
	return slices.DeleteFunc(forms, func(form string) bool { return form == text || len(form) > matcher.MaxPatternSize })
}

func isASCII(text string) bool {
	var all byte
	for ; len(text) >= 8; text = text[8:] {
		all |= text[0] | text[1] | text[2] | text[3] | text[4] | text[5] | text[6] | text[7]
	}
	for i := range len(text) {
		all |= text[i]
	}
	return all < utf8.RuneSelf
}

// owner returns the rule of one of the matcher's patterns, and that pattern as
// it was configured, which is empty for a literal from a regex.
func (s *Set) owner(pattern int) (*rule, string) {
	l := &s.lists[0]
	if len(s.lists) > 1 {
		l = &s.lists[sort.Search(len(s.lists), func(i int) bool { return s.lists[i].first > pattern })-1]
	}
	if l.texts == nil {
		return l.rule, ""
	}
	return l.rule, l.texts[pattern-l.first]
}

// sourceOf returns the source through which the rule covers an origin, or "".
func (r *rule) sourceOf(o *record.Origin) string {
	for _, name := range o.Sources {
		if len(r.Sources) == 0 || slices.Contains(r.Sources, name) {
			return name
		}
	}
	return ""
}

// Stats returns the matcher's counts.
func (s *Set) Stats() matcher.Stats { return s.matcher.Stats() }

// Patterns returns the number of configured patterns.
func (s *Set) Patterns() int {
	n := 0
	for _, r := range s.rules {
		n += r.patterns
	}
	return n
}

// HasContext reports whether an event can hold records other than its own.
func (s *Set) HasContext() bool { return len(s.context) > 0 }

// Warnings names the rules that slow all matching down.
func (s *Set) Warnings() []configs.Problem {
	var warnings []configs.Problem
	for _, r := range s.slow {
		warnings = append(warnings, configs.Problem{Place: r.Place, Message: fmt.Sprintf(
			"rule %q is slow: its regex has no literal that every match contains, so it runs on every record; add patterns", r.Name)})
	}
	return warnings
}
