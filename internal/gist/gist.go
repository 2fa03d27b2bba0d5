// Package gist chooses what people are shown of an event, beyond its line.
//
// The sinks write this text, and the echo filter has to know it when it comes
// back, so both take it from here. It is log text, and still has to be escaped.
package gist

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/parse/trace"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
)

const (
	// MaxFrames is how many frames are shown where there is room.
	MaxFrames = 5
	// maxDetail bounds each line that is shown beside the hit.
	maxDetail = 500
)

// A Trace is the short form of an event whose record is a stack trace.
type Trace struct {
	trace.Summary
	// Hit is the event with only that line of the record which has the first match.
	Hit *event.Event
	// Lead is the record's first line. It is empty if Hit or Error shows that.
	Lead string
}

// TraceOf returns false if the event's record holds no trace.
func TraceOf(e *event.Event) (Trace, bool) {
	summary, ok := trace.Summarize(e.Line)
	if !ok {
		return Trace{}, false
	}
	t := Trace{Summary: summary, Hit: hitLineOf(e)}
	first, _, _ := strings.Cut(e.Line, "\n")
	lead := withoutColours(first)
	if first != t.Hit.Line && strings.TrimSpace(lead) != t.Error {
		t.Lead = lead
	}
	return t, true
}

func withoutColours(text string) string { return string(parse.StripColours([]byte(text))) }

// HitStart returns where the first match stands in the event's line, or 0.
func HitStart(e *event.Event) int {
	if i := slices.IndexFunc(e.Matches, func(m event.Match) bool { return m.Field == "" }); i >= 0 {
		return min(max(e.Matches[i].Start, 0), len(e.Line))
	}
	return 0
}

func hitLineOf(e *event.Event) *event.Event {
	start := strings.LastIndexByte(e.Line[:HitStart(e)], '\n') + 1
	hit := *e
	hit.Line, _, _ = strings.Cut(e.Line[start:], "\n")
	hit.Matches = nil
	for _, m := range e.Matches {
		if m.Field == "" {
			m.Start -= start
			m.End = min(m.End-start, len(hit.Line))
		}
		if m.Start >= 0 && m.Start < m.End {
			hit.Matches = append(hit.Matches, m)
		}
	}
	return &hit
}

// HitNamesError reports whether the line with the match shows the error too.
func (t Trace) HitNamesError() bool { return strings.Contains(withoutColours(t.Hit.Line), t.Error) }

// Details returns the lines that go under the hit: the lead, the error, up to so
// many frames, and the cause.
func (t Trace) Details(frames int) []string {
	var lines []string
	if t.Lead != "" {
		lines = append(lines, Shorten(t.Lead, maxDetail))
	}
	if t.Lead != "" || !t.HitNamesError() {
		lines = append(lines, Shorten(t.Error, maxDetail))
	}
	lines = append(lines, t.frameLines(frames)...)
	if t.Cause != "" {
		lines = append(lines, "caused by "+Shorten(t.Cause, maxDetail))
	}
	return lines
}

// frameLines shows up to so many frames, from the innermost. If those are all of
// libraries, the program's own first frame takes the place of the last.
func (t Trace) frameLines(limit int) []string {
	count := min(limit, len(t.Frames))
	if count == 0 {
		return nil
	}
	last := count - 1
	if count > 1 {
		last = max(last, t.FirstOwnFrame())
	}
	var lines []string
	for _, frame := range t.Frames[:count-1] {
		lines = append(lines, "  at "+Shorten(frame.Text, maxDetail))
	}
	if skipped := last - len(lines); skipped > 0 {
		lines = append(lines, fmt.Sprintf("  … %d in libraries", skipped))
	}
	lines = append(lines, "  at "+Shorten(t.Frames[last].Text, maxDetail))
	if more := len(t.Frames) - 1 - last; more > 0 {
		lines = append(lines, fmt.Sprintf("  … and %d more", more))
	}
	return lines
}

// Where names the file or, failing that, the source. Logkarp's own trouble may have neither.
func Where(e *event.Event) string {
	if e.Path == "" && e.Source == "" && e.Rule == event.TroubleRule {
		return event.TroubleRule
	}
	return cmp.Or(e.Path, e.Source)
}

// Preceding returns the last line of the rule in preceded_by, behind that rule's
// name. It returns no line for an event that has none.
func Preceding(e *event.Event) []string {
	if e.PrecededBy == nil || e.PrecededBy.Line == "" {
		return nil
	}
	return []string{e.PrecededBy.Rule + ": " + Shorten(e.PrecededBy.Line, maxDetail)}
}

// Shorten cuts a text after size bytes, and marks the cut.
func Shorten(text string, size int) string {
	if len(text) <= size {
		return text
	}
	return plaintext.Prefix(text, size) + "…"
}
