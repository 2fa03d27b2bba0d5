package redact

import (
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

// Text waits in context, in summaries and in queues. When the config's redact
// changes, that text is redacted again, although its record is gone.

// Event masks the secrets in an event that was made under another redactor. It
// reports whether that changed anything.
func (r *Redactor) Event(e *event.Event) (changed bool) {
	update := func(old, masked string) string {
		changed = changed || masked != old
		return masked
	}
	secrets := r.secretsOfLine(e.Line, e.Unfinished || e.Truncated)
	line := secrets.maskLine()
	e.Line = update(e.Line, line.Text)

	// Other events may share these maps.
	e.Fields = maps.Clone(e.Fields)
	e.Group = maps.Clone(e.Group)
	fields := map[string]Masked{}
	for name, value := range e.Fields {
		t := parse.DetachedText(name, value)
		fields[name] = secrets.Mask(&t, t.All())
		e.Fields[name] = update(value, fields[name].Text)
	}
	for name, value := range e.Group {
		e.Group[name] = update(value, secrets.Field(name, value))
	}
	for i, m := range e.Matches {
		in := line
		if m.Field != "" {
			in = fields[m.Field]
		}
		e.Matches[i] = in.relocate(m)
	}
	e.Host = update(e.Host, secrets.Field("", e.Host))
	e.Path = update(e.Path, r.Name(e.Path))
	if e.PrecededBy != nil {
		e.PrecededBy = new(*e.PrecededBy)
		e.PrecededBy.Line = update(e.PrecededBy.Line, r.Line(e.PrecededBy.Line, true))
	}
	changedBefore := r.Lines(e.Before)
	changedAfter := r.Lines(e.After)
	return changed || changedBefore || changedAfter
}

func (m *Masked) relocate(match event.Match) event.Match {
	at, secret := m.Locate(parse.Span{Start: match.Start, End: match.End})
	match.Start, match.End = at.Start, at.End
	if secret {
		match.Pattern = Mask
		match.Note = ""
	}
	return match
}

// Lines masks lines of context in place, and reports whether that changed any.
func (r *Redactor) Lines(lines []string) (changed bool) {
	for i, line := range lines {
		// Only its length shows that a line was cut.
		fills := func(limit int) bool { return limit-utf8.UTFMax < len(line) && len(line) <= limit }
		lines[i] = r.Line(line, slices.ContainsFunc(r.cutSizes, fills))
		changed = changed || lines[i] != line
	}
	return changed
}

// Line returns a line with its secrets masked. cutShort says that its end may be missing.
func (r *Redactor) Line(line string, cutShort bool) string {
	secrets := r.secretsOfLine(line, cutShort)
	return secrets.maskLine().Text
}

func (r *Redactor) secretsOfLine(line string, cutShort bool) Secrets {
	rec := new(parse.Record)
	rec.Reset(new(record.Origin), record.Record{}, []byte(line), true)
	rec.Unfinished = cutShort
	return r.SecretsOf(rec)
}

func (s *Secrets) maskLine() Masked { return s.Mask(&s.record.Line, s.record.Line.All()) }
