package rules

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"time"

	"github.com/logkarp/logkarp/sinks"
)

// maxGroupValue bounds what is shown, and kept, of each value of a group.
const maxGroupValue = 256

// draft returns the parts of a hit's event that come from the record's text.
// Only the given part of the line may be shown.
func (f *Found) draft(h *hit, part span) *sinks.Event {
	line := f.show(&f.line, part)
	e := &sinks.Event{Line: line.text, MoreMatches: len(h.matches) > maxMatches}
	setField := func(name, value string) {
		if e.Fields == nil {
			e.Fields = map[string]string{}
		}
		e.Fields[name] = value
	}
	for _, given := range []map[string]string{f.origin.Fields, f.Fields} {
		for name, value := range given {
			setField(name, f.showApart(name, value))
		}
	}

	names := h.rule.GroupBy
	if h.captures != nil {
		names = slices.Concat(names, h.rule.regex.SubexpNames())
	}
	for _, name := range names {
		if t, s := f.field(h, name); t != nil {
			setField(name, f.show(t, s).text)
		}
	}

	matches := h.matches[:min(len(h.matches), maxMatches)]
	e.Matches = make([]sinks.Match, 0, len(matches))
	values := map[*text]*shownText{}
	for _, m := range matches {
		shown, field := &line, ""
		if m.in.member != nil {
			if values[m.in] == nil {
				values[m.in] = new(f.show(m.in, span{0, len(m.in.data)}))
			}
			name := f.showApart("", m.in.member.name())
			switch other, taken := e.Fields[name]; {
			case name != "" && (!taken || other == values[m.in].text):
				shown, field = values[m.in], name
				setField(name, shown.text)
			case m.in.apart:
				continue
			default: // the name leads to another value, so the line has to do
				m.span = m.in.outer(m.span)
			}
		}
		at, secret := shown.locate(m.span)
		if secret && h.rule.patterns > 0 {
			m.pattern = mask // which would spell it out
		}
		if at.start >= 0 && at.end <= len(shown.text) {
			e.Matches = append(e.Matches, sinks.Match{Pattern: m.pattern, Start: at.start, End: at.end, Field: field})
		}
	}
	cutToSize(e, f.origin.MaxLineSize)
	return e
}

// field finds a group of the rule's regex, or else a JSON value, by its name.
func (f *Found) field(h *hit, name string) (*text, span) {
	if name == "" {
		return nil, span{}
	}
	if h.captures != nil {
		for i, group := range h.rule.regex.SubexpNames() {
			if group == name && h.captures[2*i] >= 0 {
				return h.captured, h.captured.plain.outer(span{h.captures[2*i], h.captures[2*i+1]})
			}
		}
	}
	if _, given := f.sourceField(name); !given {
		for i := range f.values {
			if t := &f.values[i]; t.member.named(name) {
				return t, span{0, len(t.data)}
			}
		}
	}
	return nil, span{}
}

// cutToSize cuts the line and each field to the part around its first match.
func cutToSize(e *sinks.Event, size int) {
	e.Cut(size)
	for name, value := range e.Fields {
		if len(value) <= size {
			continue
		}
		part := sinks.Event{Line: value}
		e.Matches = slices.DeleteFunc(e.Matches, func(m sinks.Match) bool {
			if m.Field == name {
				part.Matches = append(part.Matches, sinks.Match{Pattern: m.Pattern, Start: m.Start, End: m.End})
			}
			return m.Field == name
		})
		part.Cut(size)
		for _, m := range part.Matches {
			m.Field = name
			e.Matches = append(e.Matches, m)
		}
		e.Fields[name], e.Truncated, e.MoreMatches = part.Line, true, e.MoreMatches || part.MoreMatches
	}
}

// event returns the match event of a hit.
func (f *Found) event(h *hit, host string, now time.Time) *sinks.Event {
	e, r := h.draft, h.rule
	if e == nil {
		e = f.draft(h, span{0, len(f.line.data)})
	}
	e.ID, e.Time, e.Kind = f.id(r), now, sinks.KindMatch
	e.Rule, e.Severity, e.Labels = r.Name, r.Severity, r.Labels
	e.Host, e.Source = cmp.Or(f.showApart("", f.Host), host), r.sourceOf(f.origin)
	e.Path, e.Offset = cmp.Or(f.showApart("", f.Path), f.origin.Path), f.Offset
	for _, name := range r.GroupBy {
		if e.Group == nil {
			e.Group = map[string]string{}
		}
		value := sinks.Event{Line: groupValue(e, name)}
		value.Cut(maxGroupValue)
		e.Group[name] = string([]byte(value.Line)) // a copy, which lets go of a long field
	}
	return e
}

func groupValue(e *sinks.Event, name string) string {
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

// groupKey identifies the hit's group by its real values, so that groups stay
// apart even where redact makes them look alike.
func (f *Found) groupKey(h *hit, e *sinks.Event) string {
	parts := make([]string, len(h.rule.GroupBy))
	for i, name := range h.rule.GroupBy {
		parts[i] = groupValue(e, name)
		if h.draft != nil {
			continue
		}
		if t, s := f.field(h, name); t != nil {
			parts[i] = string(t.data[s.start:s.end])
		} else if value, ok := f.sourceField(name); ok {
			parts[i] = value
		} else if name == "pattern" && len(h.matches) > 0 {
			parts[i] = h.matches[0].pattern
		}
	}
	return digest(0, parts...)
}

// id depends only on where the record is and on the rule, so reading a record
// again gives the same one.
func (f *Found) id(r *rule) string { return digest(f.Offset, f.origin.Stream, f.Key, r.Name) }

// digest returns 128 bits of hash, in hex.
func digest(number int64, parts ...string) string {
	data := binary.AppendVarint(make([]byte, 0, 128), number)
	for _, part := range parts {
		data = append(binary.AppendUvarint(data, uint64(len(part))), part...)
	}
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:16])
}

// Events returns a match event for each rule that hit the record, with no
// context, and whatever the rule does over time.
func (f *Found) Events(host string, now time.Time) []*sinks.Event {
	events := make([]*sinks.Event, len(f.hits))
	for i := range f.hits {
		events[i] = f.event(&f.hits[i], host, now)
	}
	return events
}
