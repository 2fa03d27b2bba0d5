package rules

import (
	"sort"

	"github.com/logkarp/logkarp/internal/rules/condition"
	"github.com/logkarp/logkarp/matcher"
)

// A patternRun is some consecutive patterns of the matcher that belong to one rule.
type patternRun struct {
	// first is the matcher's index of the first of them.
	first int
	rule  *rule
	// configured holds them as the config has them. It is nil for the literals of a gate.
	configured []string
	// anywhere marks copies of the patterns that need not be whole words. A word
	// of a regex's group may be only a part of a word in the line.
	anywhere bool
}

// patternRuns says what all of the matcher's patterns stand for, in its order.
type patternRuns []patternRun

// appendRule appends a rule's patterns to those of the matcher, and notes their runs.
func (runs *patternRuns) appendRule(patterns []matcher.Pattern, r *rule) []matcher.Pattern {
	if len(r.literals) > 0 {
		*runs = append(*runs, patternRun{first: len(patterns), rule: r})
		return append(patterns, r.literals...)
	}
	patterns = runs.appendPatterns(patterns, r, false)
	if r.WholeWord && r.conditions.FieldIsGroup() {
		patterns = runs.appendPatterns(patterns, r, true)
	}
	return patterns
}

func (runs *patternRuns) appendPatterns(patterns []matcher.Pattern, r *rule, anywhere bool) []matcher.Pattern {
	appendRun := func(configured, spellings []string) {
		if len(configured) > 0 {
			*runs = append(*runs, patternRun{first: len(patterns), rule: r, configured: configured, anywhere: anywhere})
		}
		for _, text := range spellings {
			patterns = append(patterns, matcher.Pattern{Text: text, IgnoreCase: r.IgnoreCase, WholeWord: r.WholeWord && !anywhere})
		}
	}
	var originals, variants []string
	for _, list := range append([][]string{r.Patterns}, r.Lists...) {
		appendRun(list, list)
		for _, text := range list {
			for _, variant := range condition.OtherSpellings(text) {
				originals = append(originals, text)
				variants = append(variants, variant)
			}
		}
	}
	appendRun(originals, variants)
	return patterns
}

// lookUp returns the run of one of the matcher's patterns, and that pattern as
// it was configured. For a literal of a gate, that is empty.
func (runs patternRuns) lookUp(pattern int) (*patternRun, string) {
	run := &runs[0]
	if len(runs) > 1 {
		run = &runs[sort.Search(len(runs), func(i int) bool { return runs[i].first > pattern })-1]
	}
	if run.configured == nil {
		return run, ""
	}
	return run, run.configured[pattern-run.first]
}
