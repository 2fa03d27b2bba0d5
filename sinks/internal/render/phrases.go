package render

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/internal/mute"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
)

// Title returns the event's severity, rule and host, as one line of plain text.
func Title(e *event.Event) string {
	title := fmt.Sprintf("[%s] %s on %s", e.Severity, e.Rule, e.Host)
	if IsNamedByKind(e) {
		title += ": " + e.Kind
	}
	return plaintext.Visible(title)
}

// IsNamedByKind reports whether the bare kind says what the event means.
func IsNamedByKind(e *event.Event) bool {
	switch e.Kind {
	case event.KindAbsent, event.KindRecovered, event.KindLookback, event.KindTrouble, event.KindTest:
		return true
	}
	return false
}

// Urgency ranks severities from 0 to 3.
func Urgency(severity string) int {
	return max(0, slices.Index([]string{configs.SeverityInfo, configs.SeverityWarning, configs.SeverityError, configs.SeverityCritical}, severity))
}

// Note says in a few words what sets the event apart from a plain match, other
// than what its [Title] says.
func Note(e *event.Event) string { return strings.Join(remarks(e), ", ") }

// noteWithKind is the note of a line that has no title.
func noteWithKind(e *event.Event) string {
	var parts []string
	if e.Muted {
		parts = append(parts, "muted")
	}
	if IsNamedByKind(e) {
		parts = append(parts, e.Kind)
	}
	parts = append(parts, remarks(e)...)
	// With neither a title nor a record, nothing else would say who has fallen silent.
	isAboutSilence := e.Kind == event.KindAbsent || e.Kind == event.KindRecovered
	if isAboutSilence && e.Host != "" && e.Group["host"] == e.Host {
		parts = append(parts, "host="+e.Host)
	}
	return strings.Join(parts, ", ")
}

func remarks(e *event.Event) []string {
	var parts []string
	switch e.Kind {
	case event.KindThreshold:
		parts = append(parts, fmt.Sprintf("threshold reached: %d", e.Count)) // They may be hits, or distinct values.
	case event.KindSummary:
		parts = append(parts, summaryRemark(e))
	case event.KindMissing:
		parts = append(parts, "missing: the awaited line did not follow in time")
	case event.KindLookback:
		parts = append(parts, lookbackRemark(e))
	case event.KindMatch:
		if e.Count > 1 {
			parts = append(parts, fmt.Sprintf("repeated %d times", e.Count))
		}
	}
	if listing := listingRemark(e); listing != "" {
		parts = append(parts, listing)
	}
	if p := e.PrecededBy; p != nil {
		parts = append(parts, fmt.Sprintf("after %d %s of %s", p.Count, plural(p.Count, "hit"), p.Rule))
	}
	parts = append(parts, groupRemarks(e)...)
	if e.Truncated {
		parts = append(parts, "truncated")
	}
	if e.Unfinished {
		parts = append(parts, "unfinished")
	}
	return parts
}

func summaryRemark(e *event.Event) string {
	if mute.IsSummary(e) {
		return fmt.Sprintf("summary: %d %s while muted", e.Count, plural(e.Count, "hit"))
	}
	return fmt.Sprintf("summary: %d more %s", e.Count, plural(e.Count, "hit"))
}

// groupRemarks leaves out empty values, and what would be said twice: the event's host, a mute's end,
// what was found in a list, and a long shape beside a line. A short shape
// stays, since it may be the record's own field of that name.
func groupRemarks(e *event.Event) []string {
	const maxShapeBesideLine, maxShape = 16, 120
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(e.Group)) {
		switch value := e.Group[name]; {
		case value == "", name == "host" && value == e.Host, name == mute.SummaryName && mute.IsSummary(e):
		case name == foundField && value == e.Fields[foundField] && listingRemark(e) != "":
		case name != "shape" || len(value) <= maxShapeBesideLine:
			parts = append(parts, name+"="+value)
		case e.Line == "":
			parts = append(parts, name+"="+gist.Shorten(value, maxShape))
		}
	}
	return parts
}

func plural(n int64, noun string) string {
	if n == 1 {
		return noun
	}
	return noun + "s"
}
