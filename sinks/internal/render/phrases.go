package render

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
)

// Title returns the event's severity, rule and host, as one line of plain text.
func Title(e *event.Event) string {
	title := fmt.Sprintf("[%s] %s on %s", e.Severity, e.Rule, e.Host)
	if isNamedByKind(e) {
		title += ": " + e.Kind
	}
	return plaintext.Visible(title)
}

// isNamedByKind reports whether the bare kind says what the event means.
func isNamedByKind(e *event.Event) bool {
	return e.Kind == event.KindAbsent || e.Kind == event.KindRecovered || e.Kind == event.KindTest
}

// Where names the file or, failing that, the source.
func Where(e *event.Event) string {
	if e.Path != "" {
		return e.Path
	}
	return e.Source
}

// Note says in a few words what sets the event apart from a plain match, other
// than what its [Title] says.
func Note(e *event.Event) string { return strings.Join(remarks(e), ", ") }

// noteWithKind is the note of a line that has no title.
func noteWithKind(e *event.Event) string {
	if isNamedByKind(e) {
		return strings.Join(append([]string{e.Kind}, remarks(e)...), ", ")
	}
	return Note(e)
}

func remarks(e *event.Event) []string {
	var parts []string
	switch e.Kind {
	case event.KindThreshold:
		parts = append(parts, fmt.Sprintf("threshold reached: %d", e.Count)) // They may be hits, or distinct values.
	case event.KindSummary:
		parts = append(parts, fmt.Sprintf("summary: %d more %s", e.Count, plural(e.Count, "hit")))
	case event.KindMissing:
		parts = append(parts, "missing: the awaited line did not follow in time")
	case event.KindMatch:
		if e.Count > 1 {
			parts = append(parts, fmt.Sprintf("repeated %d times", e.Count))
		}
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

// groupRemarks leaves out a long shape beside a line, which would say the same twice.
// A short one stays, since it may be the record's own field of that name.
func groupRemarks(e *event.Event) []string {
	const maxShapeBesideLine, maxShape = 16, 120
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(e.Group)) {
		switch value := e.Group[name]; {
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
