package rules

import (
	"fmt"
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/record"
)

// RunExamples tries each rule's should_match and should_not_match. It returns
// how many there are, and a problem for each that fails.
func (s *Set) RunExamples(sources []configs.Source) (count int, failures []configs.Problem) {
	f := &NewFinder(s).found
	for _, r := range s.rules {
		// An example is read as the rule's sources would read it.
		origin := &record.Origin{Sources: append(slices.Clone(r.Sources), "example"), MaxLineSize: int(configs.DefaultMaxLineSize)}
		origin.JSON = slices.ContainsFunc(sources, func(source configs.Source) bool {
			return source.Format == configs.FormatJSON && (len(r.Sources) == 0 || slices.Contains(r.Sources, source.Name))
		})
		for i, line := range slices.Concat(r.ShouldMatch, r.ShouldNotMatch) {
			count++
			key, want := "should_match", i < len(r.ShouldMatch)
			if !want {
				key = "should_not_match"
			}
			if hit, reason := f.explain(r, origin, line); hit != want {
				failures = append(failures, configs.Problem{Place: r.Place, Message: fmt.Sprintf("rule %q: %s fails, because %s:\n    %s", r.Name, key, reason, line)})
			}
		}
	}
	return count, failures
}

// explain says whether a rule hits a record, and why.
func (f *Found) explain(r *rule, origin *record.Origin, line string) (hit bool, reason string) {
	f.reset(origin, record.Record{}, []byte(line), true)
	f.collect(nil, 0)
	if f.slots[r.index] == 0 && r.patterns > 0 {
		if r.Field != "" {
			return false, fmt.Sprintf("no pattern is found in the field %q", r.Field)
		}
		return false, "no pattern is found"
	}
	h := f.hitOf(r)
	h.trim()
	if o := f.objection(h); o != nil {
		return false, o.String()
	}
	return true, fmt.Sprintf("%q matches at byte %d", h.matches[0].pattern, h.matches[0].start)
}
