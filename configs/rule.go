package configs

import (
	"slices"

	"github.com/logkarp/logkarp/internal/lists"
	"github.com/logkarp/logkarp/internal/severity"
)

const maxContext = 1000

func validatePatterns(r *Rule, t table) {
	for key, list := range map[string][]string{"patterns": r.Patterns, "require": r.Require, "unless": r.Unless} {
		for i, pattern := range list {
			if fault := lists.PatternFault(pattern); fault != "" {
				t.failItem(key, i, "%s", fault)
			}
		}
		if slices.ContainsFunc(list, lists.HasNoBreakSpace) {
			t.warn(key, "%s", lists.NoBreakWarning)
		}
	}
	allRead := len(r.Lists) == len(r.PatternFiles)+len(r.PatternURLs) && !t.refused["pattern_urls"] && !t.refused["pattern_files"] && !t.refused["regex"]
	listed := slices.ContainsFunc(r.Lists, func(list []string) bool { return len(list) > 0 })
	switch {
	case len(r.Patterns) > 0 || len(r.PatternURLs) > 0 || listed || !allRead:
	case len(r.Lists) > 0:
		// This is also what a list looks like while it is being rewritten.
		t.fail("pattern_files", "no patterns: the lists are empty")
	case r.Match != "":
		t.fail("match", `match %q needs entries: give "patterns", "pattern_files" or "pattern_urls"`, r.Match)
	case r.Regex == "" && r.Where == "" && !t.has("where"):
		t.fail("patterns", `no patterns: give "patterns", "pattern_files", "regex" or "where"`)
	}
}

func validateRule(r *Rule, t table) {
	validatePatterns(r, t)
	warnOfSlips(r, t)
	r.Severity = severity.Normal(r.Severity)
	t.oneOf("severity", &r.Severity, SeverityWarning, SeverityInfo, SeverityError, SeverityCritical)
	for key, lines := range map[string]int{"context_before": r.ContextBefore, "context_after": r.ContextAfter} {
		if lines > maxContext {
			t.fail(key, "%s is %d, and the limit is %d", key, lines, maxContext)
		}
	}
	validateTiming(r, t)
}

// warnAboutFleet points out counts that go wrong if daemons share a consumer.
// No config shows how many daemons there are. But log lines are what people
// spread over workers, so a count over those is suspect.
func warnAboutFleet(r *Rule, t table, sources []Source) {
	for _, s := range sources {
		if r.Timed() && s.Type == TypeNATS && s.Format != FormatEvent && reads(r, s) {
			t.warn("", "it counts only the messages that this daemon gets from consumer %q: "+
				"keep to a single reader, or split the subjects by group", s.Consumer)
		}
	}
}

func reads(r *Rule, s Source) bool { return len(r.Sources) == 0 || slices.Contains(r.Sources, s.Name) }
