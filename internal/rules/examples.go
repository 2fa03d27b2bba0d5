package rules

import (
	"fmt"
	"slices"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/rules/condition"
	"github.com/logkarp/logkarp/watcher/record"
)

// RunExamples tries each rule's should_match and should_not_match. It returns
// how many there are, and a problem for each that fails.
func (s *Set) RunExamples() (count int, failures []schema.Problem) {
	finder := NewFinder(s)
	for _, r := range s.rules {
		origin := s.exampleOrigin(r)
		try := func(key string, lines []string, wantHit bool) {
			for _, line := range lines {
				count++
				if isHit, reason := finder.explain(r, origin, line); isHit != wantHit {
					message := fmt.Sprintf("rule %q: %s fails, because %s:\n    %s", r.Name, key, reason, line)
					failures = append(failures, schema.Problem{Place: r.Place, Message: message})
				}
			}
		}
		try("should_match", r.ShouldMatch, true)
		try("should_not_match", r.ShouldNotMatch, false)
	}
	return count, failures
}

// exampleOrigin makes a rule read its examples as its sources would.
func (s *Set) exampleOrigin(r *rule) *record.Origin {
	return &record.Origin{
		Sources: append(slices.Clone(r.Sources), "example"),
		JSON: slices.ContainsFunc(s.config.Sources, func(source schema.Source) bool {
			return source.JSON && r.SourceAmong([]string{source.Name}) != ""
		}),
	}
}

// explain says whether a rule hits a line, and why.
func (f *Finder) explain(r *rule, origin *record.Origin, line string) (isHit bool, reason string) {
	found := &f.found
	f.parse(origin, record.Record{}, []byte(line), true)
	search := newRecordSearch(found)
	search.searchLine()
	search.searchRest()
	if !found.has(r) && r.patternCount > 0 {
		if r.Field != "" {
			return false, fmt.Sprintf("no pattern is found in the field %q", r.Field)
		}
		return false, "no pattern is found"
	}
	h := found.of(r)
	if failed := h.checkConditions(condition.Window{Record: &found.Record}); failed != nil {
		return false, failed.Reason()
	}
	return true, fmt.Sprintf("%q matches at byte %d", h.matches[0].pattern, h.matches[0].Start)
}
