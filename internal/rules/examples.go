package rules

import (
	"fmt"
	"slices"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/rules/condition"
	"github.com/logkarp/logkarp/watcher/record"
)

// RunExamples tries each rule's should_match and should_not_match. It returns
// how many there are, and a problem for each that fails.
func (s *Set) RunExamples() (count int, failures []schema.Problem) {
	finder := NewFinder(s)
	for _, r := range s.rules {
		origins := s.exampleOrigins(r)
		try := func(key string, lines []string, wantHit bool) {
			for _, line := range lines {
				count++
				if isHit, reason := finder.explainAny(r, origins, line); isHit != wantHit {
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

// exampleOrigins makes a rule read its examples as each of its sources would. If
// the config has no sources, the fields that the rule names may be of any format.
func (s *Set) exampleOrigins(r *rule) (origins []*record.Origin) {
	formats := s.formatsOf(r.Rule)
	switch {
	case len(formats) > 0:
	case r.readsJSON:
		formats = []string{"", parse.FormatAccess, parse.FormatLogfmt, parse.FormatSyslog}
	default:
		formats = []string{""}
	}
	readsJSON := slices.ContainsFunc(s.config.Sources, func(source schema.Source) bool { return source.JSON && reads(r.Rule, source) })
	for _, format := range formats {
		origin := &record.Origin{Format: format, JSON: readsJSON && !parse.IsLineFormat(format)}
		for _, source := range s.config.Sources {
			if source.Format == format && reads(r.Rule, source) {
				origin.Sources = append(origin.Sources, source.Name)
			}
		}
		origin.Sources = slices.Concat(origin.Sources, r.Sources, []string{"example"})
		origins = append(origins, origin)
	}
	return origins
}

// explainAny says whether a rule hits a line from any of some origins, and why. The
// reason for a miss is best taken from a format that the line fits.
func (f *Finder) explainAny(r *rule, origins []*record.Origin, line string) (isHit bool, reason string) {
	for i, origin := range origins {
		isHit, why := f.explain(r, origin, line)
		fits := len(f.found.FormatFields()) > 0
		switch {
		case isHit:
			return true, why
		case i == 0 && !fits && r.readsJSON && parse.IsLineFormat(origin.Format):
			reason = fmt.Sprintf("the line does not fit the format %q, and so %s", origin.Format, why)
		case i == 0 || fits:
			reason = why
		}
	}
	return false, reason
}

// explain says whether a rule hits a line, and why.
func (f *Finder) explain(r *rule, origin *record.Origin, line string) (isHit bool, reason string) {
	found := &f.found
	f.parse(origin, record.Record{}, []byte(line), true)
	search := newRecordSearch(found)
	search.searchLine()
	search.searchRest()
	noPattern := "no pattern is found"
	if r.Field != "" {
		noPattern += fmt.Sprintf(" in the field %q", r.Field)
	}
	if slices.ContainsFunc(r.ListInfo, func(info schema.ListInfo) bool { return info.Missing }) {
		noPattern += ", while one of its pattern_urls has given no list"
	}
	if !found.has(r) && r.hasPatterns {
		return false, noPattern
	}
	h := found.of(r)
	failed := h.checkConditions(condition.Window{Record: &found.Record})
	if failed != nil {
		return false, r.conditions.Explain(failed, &h.evidence)
	}
	switch matches := h.allMatches(); {
	case len(matches) > 0:
		return true, fmt.Sprintf("%q matches at byte %d", matches[0].pattern, matches[0].Start)
	case r.needsMatch() && !h.inGroup:
		return false, "its only matches are in unless_files, or in what a client wrote"
	case r.needsMatch():
		return false, noPattern
	default:
		return true, fmt.Sprintf("where '%s' is true", r.Where)
	}
}
