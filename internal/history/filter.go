package history

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/nameglob"
	"github.com/logkarp/logkarp/sinks/event"
)

// A Filter chooses events. The zero Filter chooses all.
type Filter struct {
	// An event's time is at or after Since, and before Until.
	Since, Until time.Time
	// Rule is a glob.
	Rule string
	// Severity chooses this one and those above.
	Severity string
	Host     string
	// Text is looked for in the line, the fields, the group and the context, in any case.
	Text string
}

// Check returns an error for a malformed glob or an unknown severity, as a [Reader] would.
func (f Filter) Check() error {
	if !nameglob.IsValid(f.Rule) {
		return fmt.Errorf("rule %q is not a valid glob", f.Rule)
	}
	if f.Severity != "" && severityRank(f.Severity) < 0 {
		return fmt.Errorf("severity %q is not info, warning, error or critical", f.Severity)
	}
	return nil
}

// severityRank returns -1 for an unknown severity.
func severityRank(severity string) int {
	return slices.Index([]string{"info", "warning", "error", "critical"}, severity)
}

func (f Filter) admitsTime(at time.Time) bool {
	return !at.Before(f.Since) && (f.Until.IsZero() || at.Before(f.Until))
}

func (f Filter) admitsRule(rule string) bool {
	return f.Rule == "" || nameglob.Matches(f.Rule, rule)
}

// hasText reports whether an event has a text, which is in lower case.
func hasText(e *event.Event, text string) bool {
	has := func(s string) bool { return strings.Contains(strings.ToLower(s), text) }
	if has(e.Line) || e.PrecededBy != nil && has(e.PrecededBy.Line) {
		return true
	}
	others := slices.Concat(e.Before, e.After)
	others = slices.AppendSeq(others, maps.Values(e.Fields))
	others = slices.AppendSeq(others, maps.Values(e.Group))
	return slices.ContainsFunc(others, has)
}
