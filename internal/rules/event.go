package rules

import (
	"cmp"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/parse/shape"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/sinks/event"
)

// maxGroupValue bounds what is shown, and kept, of each value of a group.
const maxGroupValue = 256

// newEvent returns the match event of a hit, without its id and its context.
func newEvent(f *Found, h *hit, host string, now time.Time) *event.Event {
	e := h.draft
	if e == nil {
		e = newDraft(f, h, f.Line.All())
	}
	r := h.rule
	e.Rule = r.Name
	e.Severity = r.Severity
	e.Labels = r.Labels
	e.Time = now
	e.Kind = event.KindMatch
	e.Host = cmp.Or(f.secrets.Field("", f.Host), host)
	e.Source = r.SourceAmong(f.Origin.Sources)
	e.Path = f.set.redactor.Name(cmp.Or(f.Path, f.Origin.Path))
	e.Offset = f.Offset
	e.Unfinished = f.Unfinished
	if repeats := f.Repeats(); repeats > 1 {
		e.Count = repeats
	}
	if len(r.GroupBy) > 0 {
		e.Group = make(map[string]string, len(r.GroupBy))
	}
	for _, name := range r.GroupBy {
		// The copy lets go of a long field.
		e.Group[name] = strings.Clone(plaintext.Prefix(groupValue(f, e, name), maxGroupValue))
	}
	return e
}

// isBuiltInGroup reports whether every event has a value for a name in group_by.
func isBuiltInGroup(name string) bool {
	return name == "host" || name == "source" || name == "path" || name == "pattern" || name == "shape"
}

// groupValue returns what an event shows for a name in group_by.
func groupValue(f *Found, e *event.Event, name string) string {
	if value, ok := e.Fields[name]; ok {
		return value
	}
	switch name {
	case "host":
		return e.Host
	case "source":
		return e.Source
	case "path":
		return e.Path
	case "shape":
		return shapeOf(f, e)
	case "pattern":
		if len(e.Matches) > 0 {
			return e.Matches[0].Pattern
		}
	}
	return ""
}

// shapeOf takes the shape of the masked line, since a shape is shown and stored.
func shapeOf(f *Found, e *event.Event) string {
	switch {
	case f.Header != nil:
		return shape.OfRecord(e.Fields["app"], e.Line)
	case f.Origin.Format == parse.FormatSyslog:
		return shape.OfRecord(e.Fields["app"], parse.SyslogMessage(e.Line))
	default:
		return shape.OfRecord("", e.Line)
	}
}

// countedValues returns the values of a hit's group_by and distinct. They are the
// real ones, so that they stay apart even where redact makes them look alike.
func countedValues(f *Found, h *hit, e *event.Event) (group []string, distinct uint64) {
	group = make([]string, len(h.rule.GroupBy))
	for i, name := range h.rule.GroupBy {
		group[i] = realValue(f, h, e, name)
	}
	if h.rule.Distinct != "" {
		distinct = timed.DistinctKey(realValue(f, h, e, h.rule.Distinct))
	}
	return group, distinct
}

func realValue(f *Found, h *hit, e *event.Event, name string) string {
	if h.draft == nil { // Of a long record, only the masked values are left.
		if h.rule.isFound(name) {
			return h.found()
		}
		if t, s := h.field(&f.Record, name); t != nil {
			return string(t.Data[s.Start:s.End])
		}
		if value, ok := f.SourceField(name); ok {
			return value
		}
		if name == "pattern" && len(h.allMatches()) > 0 {
			return h.allMatches()[0].pattern
		}
	}
	if shown, ok := e.Group[name]; ok && name == "shape" {
		return shown // It has been worked out already.
	}
	return groupValue(f, e, name)
}
