package rules

import (
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

// Text waits in context, in summaries and in queues. When redact changes, that
// text is redacted again before it leaves.

// RedactAgain masks the set's secrets in an event that was made under another
// redact. It reports whether that changed anything.
func (s *Set) RedactAgain(e *sinks.Event) (changed bool) {
	f := s.foundOf(e.Line, e.Unfinished || e.Truncated)
	replace := func(text *string, with string) {
		changed = changed || *text != with
		*text = with
	}
	shown := map[string]shownText{"": f.show(&f.line, span{0, len(e.Line)})}
	replace(&e.Line, shown[""].text)
	e.Fields, e.Group = maps.Clone(e.Fields), maps.Clone(e.Group)
	for name, value := range e.Fields {
		field := f.show(new(apartText(name, value)), span{0, len(value)})
		changed = changed || field.text != value
		e.Fields[name] = field.text
		if name != "" {
			shown[name] = field
		}
	}
	for name, value := range e.Group {
		replace(&value, f.showApart(name, value))
		e.Group[name] = value
	}
	for i := range e.Matches {
		m := &e.Matches[i]
		in := shown[m.Field]
		at, secret := in.locate(span{m.Start, m.End})
		m.Start, m.End = at.start, at.end
		if secret {
			m.Pattern = mask
		}
	}
	replace(&e.Host, f.showApart("", e.Host))
	replace(&e.Path, f.showName(e.Path))
	return slices.Contains([]bool{changed, s.redactLines(e.Before), s.redactLines(e.After)}, true)
}

// redactLines masks secrets in place, and reports whether there were any.
func (s *Set) redactLines(lines []string) (changed bool) {
	for i, line := range lines {
		lines[i] = string(s.foundOf(line, s.mayBeCut(line)).Redacted())
		changed = changed || lines[i] != line
	}
	return changed
}

// mayBeCut reports whether a line of context has the length that a cut leaves.
func (s *Set) mayBeCut(line string) bool {
	fills := func(limit int) bool { return limit-utf8.UTFMax < len(line) && len(line) <= limit }
	return fills(maxContextLine) || slices.ContainsFunc(s.config.Sources, func(source schema.Source) bool { return fills(source.MaxLineSize) })
}

// foundOf makes a record of a text, to find its secrets.
func (s *Set) foundOf(line string, cutShort bool) *Found {
	f := &Found{set: s}
	f.reset(new(record.Origin), record.Record{}, []byte(line), true)
	f.unfinished = cutShort
	return f
}

// redactState redacts all text that the engine remembers.
func (e *Engine) redactState() {
	for id, s := range e.streams {
		if e.set.redactLines(s.Before) {
			e.changed[id] = true
		}
		for _, w := range s.Waiting {
			if e.set.RedactAgain(w.Event) {
				e.changed[id] = true
			}
		}
	}
	for _, open := range e.finder.open {
		if open.findings != nil {
			open.head = e.set.foundOf(string(open.head), true).Redacted()
		}
		for _, seen := range open.findings {
			for _, draft := range []*sinks.Event{seen.draft, seen.captured} {
				if draft != nil {
					draft.Truncated = true
					e.set.RedactAgain(draft)
				}
			}
		}
	}
	for _, rule := range e.timers.rules {
		for _, g := range rule.groups {
			if g.Last != nil && e.set.RedactAgain(g.Last) {
				e.timers.changed[g.storeKey()] = g
			}
		}
	}
}
