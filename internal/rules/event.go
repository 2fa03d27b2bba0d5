package rules

import (
	"cmp"
	"strings"
	"time"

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
	if len(r.GroupBy) > 0 {
		e.Group = make(map[string]string, len(r.GroupBy))
	}
	for _, name := range r.GroupBy {
		// The copy lets go of a long field.
		e.Group[name] = strings.Clone(plaintext.Prefix(groupValue(e, name), maxGroupValue))
	}
	return e
}

// isBuiltInGroup reports whether every event has a value for a name in group_by.
func isBuiltInGroup(name string) bool {
	return name == "host" || name == "source" || name == "path" || name == "pattern" || name == "shape"
}

// groupValue returns what an event shows for a name in group_by.
func groupValue(e *event.Event, name string) string {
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
	case "pattern":
		if len(e.Matches) > 0 {
			return e.Matches[0].Pattern
		}
	}
	return ""
}

// groupKey identifies a hit's group by its real values, so that groups stay
// apart even where redact makes them look alike.
func groupKey(f *Found, h *hit, e *event.Event) string {
	values := make([]string, len(h.rule.GroupBy))
	for i, name := range h.rule.GroupBy {
		values[i] = groupValue(e, name)
		if h.draft != nil { // Of a long record, only the masked values are left.
			continue
		}
		if t, s := h.field(&f.Record, name); t != nil {
			values[i] = string(t.Data[s.Start:s.End])
		} else if value, ok := f.SourceField(name); ok {
			values[i] = value
		} else if name == "pattern" && len(h.matches) > 0 {
			values[i] = h.matches[0].pattern
		}
	}
	return timed.GroupKey(values)
}
