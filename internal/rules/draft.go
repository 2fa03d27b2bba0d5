package rules

import (
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/redact"
	"github.com/logkarp/logkarp/sinks/event"
)

// A draftBuilder makes a draft: the parts of a hit's event that come from the
// record's text, which are its line, its fields and its matches.
type draftBuilder struct {
	found *Found
	hit   *hit
	// shownEnd is how much of the line the draft may show, in any field.
	shownEnd int
}

// newDraft returns the draft of a hit. Only the given part of the line is shown.
func newDraft(f *Found, h *hit, part parse.Span) *event.Event {
	b := draftBuilder{found: f, hit: h, shownEnd: part.End}
	if f.Unfinished && f.set.Redacts() {
		b.shownEnd = max(part.Start, min(part.End, h.lastMatchEnd(&f.Record)))
	}
	line := b.show(&f.Line, part)
	e := &event.Event{Line: line.Text, MoreMatches: len(h.allMatches()) > maxMatches}
	b.addSourceFields(e)
	b.addFormatFields(e)
	b.addNamedFields(e)
	b.addMatches(e, &line)
	cutToSize(e, f.Origin.MaxLineSize)
	return e
}

// show returns a part of a text, masked, as far as it lies before shownEnd.
func (b *draftBuilder) show(t *parse.Text, part parse.Span) redact.Masked {
	if t == &b.found.FullLine {
		part.End = min(part.End, b.found.HeaderSize()+b.shownEnd)
	} else if !t.Detached {
		part.End = min(part.End, t.FromSource(parse.Span{End: b.shownEnd}).End)
	}
	part.End = max(part.Start, part.End)
	return b.found.secrets.Mask(t, part)
}

func setField(e *event.Event, name, value string) {
	if e.Fields == nil {
		e.Fields = map[string]string{}
	}
	e.Fields[name] = value
}

func (b *draftBuilder) addSourceFields(e *event.Event) {
	f := b.found
	fromJournal := len(f.Fields) > 0 && slices.Contains(f.set.journals, f.Origin.Sources[0])
	for _, fields := range []map[string]string{f.Origin.Fields, f.Fields} {
		for name, value := range fields {
			if !fromJournal || b.hit.rule.sendsJournalField(name) {
				setField(e, name, f.secrets.Field(name, value))
			}
		}
	}
}

// sendsJournalField leaves out what the rule does not ask for. An entry has
// dozens of fields, and those such as _CMDLINE may hold secrets.
func (r *rule) sendsJournalField(name string) bool {
	switch name {
	case "host", "unit", "app", "pid", "severity", r.Field:
		return true
	default:
		return slices.Contains(r.CountedNames(), name) || slices.Contains(r.conditions.WhereNames(), name)
	}
}

// addFormatFields adds all fields of an access or syslog line, as far as they are complete.
func (b *draftBuilder) addFormatFields(e *event.Event) {
	f := b.found
	if !parse.HasFixedFields(f.Origin.Format) {
		return
	}
	fields := f.FormatFields()
	for i := range fields {
		t := &fields[i]
		if t.Raw.End <= b.shownEnd && (!f.Unfinished || !f.ReachesEnd(t, t.All())) {
			setField(e, t.Name.String(), b.show(t, t.All()).Text)
		}
	}
}

// addNamedFields adds the groups of the regex, and the fields in group_by, distinct and where.
func (b *draftBuilder) addNamedFields(e *event.Event) {
	for _, name := range b.hit.rule.fieldNames {
		if t, value := b.hit.field(&b.found.Record, name); t != nil {
			setField(e, name, b.show(t, value).Text)
		}
	}
}

// addMatches adds the matches, and the fields that they are in.
func (b *draftBuilder) addMatches(e *event.Event, line *redact.Masked) {
	type place struct {
		in   *parse.Text
		part parse.Span
	}
	matches := b.hit.listed()
	e.Matches = make([]event.Match, 0, len(matches))
	var values map[place]*redact.Masked
	for i, m := range matches {
		shown, field := line, ""
		m = b.inFormatField(m)
		if m.in.Name != nil || b.hit.inGroup {
			name, part := b.fieldOf(m)
			value := values[place{m.in, part}]
			if value == nil {
				if values == nil { // Most matches are in the line, and need no map.
					values = map[place]*redact.Masked{}
				}
				value = new(b.show(m.in, part))
				values[place{m.in, part}] = value
			}
			switch other, taken := e.Fields[name]; {
			case name != "" && (!taken || other == value.Text || m.in == &b.found.FullLine):
				shown, field = value, name
				setField(e, name, value.Text)
			case m.in.Detached:
				continue
			default: // The name leads to another value, so the line has to do.
				m.Span = m.in.ToSource(m.Span)
			}
		}
		at, secret := shown.Locate(m.Span)
		if at.Start >= 0 && at.End <= len(shown.Text) {
			e.Matches = append(e.Matches, b.describe(m, event.Match{Start: at.Start, End: at.End, Field: field}, secret))
		}
		if i == 0 && b.hit.rule.Match != "" {
			setField(e, foundField, b.foundOrMask(secret))
		}
	}
}

// describe says in an event's match what it is a match of, unless that would spell out a secret.
func (b *draftBuilder) describe(m match, shown event.Match, secret bool) event.Match {
	r := b.hit.rule
	shown.Pattern = m.pattern
	if r.Match != "" {
		r.describeEntry(&shown, m.number)
	}
	if secret && r.hasPatterns {
		shown.Pattern = redact.Mask
		shown.Note = ""
	}
	return shown
}

func (b *draftBuilder) foundOrMask(secret bool) string {
	if secret {
		return redact.Mask
	}
	return b.hit.found()
}

// inFormatField moves a match in the line to the field of its format that holds it, if any.
func (b *draftBuilder) inFormatField(m match) match {
	if m.in != &b.found.Line || b.hit.inGroup {
		return m
	}
	if t, inner := b.found.FormatFieldAround(m.Span); t != nil {
		m.Span = inner
		m.in = t
	}
	return m
}

// fieldOf names the field of a match that is not in the line itself. It also
// returns the part of the match's text that is the field's value.
func (b *draftBuilder) fieldOf(m match) (name string, value parse.Span) {
	if b.hit.inGroup {
		_, value = b.hit.field(&b.found.Record, b.hit.rule.Field)
		return b.hit.rule.Field, value
	}
	if m.in == &b.found.FullLine {
		return b.found.HeaderFieldAt(m.Span)
	}
	return b.found.set.redactor.Name(m.in.Name.String()), m.in.All()
}

// cutToSize cuts the line and each field to the part around its first match.
func cutToSize(e *event.Event, size int) {
	e.Cut(size)
	var tooLong []string
	for name, value := range e.Fields {
		if len(value) > size {
			tooLong = append(tooLong, name)
		}
	}
	slices.Sort(tooLong) // This decides the order of their matches.
	for _, name := range tooLong {
		cutField(e, name, size)
	}
}

// cutField treats a field and its matches as an event of their own, to cut them as one.
func cutField(e *event.Event, name string, size int) {
	field := event.Event{Line: e.Fields[name]}
	for _, m := range e.Matches {
		if m.Field == name {
			m.Field = ""
			field.Matches = append(field.Matches, m)
		}
	}
	field.Cut(size)
	e.Matches = slices.DeleteFunc(e.Matches, func(m event.Match) bool { return m.Field == name })
	for _, m := range field.Matches {
		m.Field = name
		e.Matches = append(e.Matches, m)
	}
	e.Fields[name] = field.Line
	e.Truncated = true
	e.MoreMatches = e.MoreMatches || field.MoreMatches
}
