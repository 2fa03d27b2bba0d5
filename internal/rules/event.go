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
	f.shownEnd = part.end
	if f.unfinished && f.set.Redacts() {
		f.shownEnd = max(part.start, min(part.end, f.lastMatchEnd(h)))
	}
	line := f.show(&f.line, part)
	e := &sinks.Event{Line: line.text, MoreMatches: len(h.matches) > maxMatches}
	f.addFields(e, h)
	f.addMatches(e, h, &line)
	cutToSize(e, f.origin.MaxLineSize)
	f.shownEnd = len(f.line.data)
	return e
}

func setField(e *sinks.Event, name, value string) {
	if e.Fields == nil {
		e.Fields = map[string]string{}
	}
	e.Fields[name] = value
}

// addFields adds the source's fields, and those that the rule names.
func (f *Found) addFields(e *sinks.Event, h *hit) {
	fromJournal := slices.Contains(f.set.journals, f.origin.Sources[0])
	for _, given := range []map[string]string{f.origin.Fields, f.Fields} {
		for name, value := range given {
			if !fromJournal || isCommonJournalField(name) || name == h.rule.Field || slices.Contains(h.rule.GroupBy, name) {
				setField(e, name, f.showApart(name, value))
			}
		}
	}
	names := h.rule.GroupBy
	if h.captures != nil {
		names = slices.Concat(names, h.rule.regex.SubexpNames())
	}
	for _, name := range names {
		if t, s := f.field(h, name); t != nil {
			setField(e, name, f.show(t, s).text)
		}
	}
}

func isCommonJournalField(name string) bool {
	return name == "host" || name == "unit" || name == "app" || name == "pid" || name == "severity"
}

// addMatches adds the matches, and the fields that they are in.
func (f *Found) addMatches(e *sinks.Event, h *hit, line *shownText) {
	type place struct {
		in   *text
		part span
	}
	matches := h.matches[:min(len(h.matches), maxMatches)]
	e.Matches = make([]sinks.Match, 0, len(matches))
	values := map[place]*shownText{}
	for _, m := range matches {
		shown, field := line, ""
		if m.in.member != nil {
			name, part := f.fieldOf(m)
			value := values[place{m.in, part}]
			if value == nil {
				value = new(f.show(m.in, part))
				values[place{m.in, part}] = value
			}
			switch other, taken := e.Fields[name]; {
			case name != "" && (!taken || other == value.text || m.in == &f.fullLine):
				shown, field = value, name
				setField(e, name, value.text)
			case m.in.apart:
				continue
			default: // The name leads to another value, so the line has to do.
				m.span = m.in.outer(m.span)
			}
		}
		at, secret := shown.locate(m.span)
		if secret && h.rule.patterns > 0 {
			m.pattern = mask // The pattern would spell the secret out.
		}
		if at.start >= 0 && at.end <= len(shown.text) {
			e.Matches = append(e.Matches, sinks.Match{Pattern: m.pattern, Start: at.start, End: at.end, Field: field})
		}
	}
}

// fieldOf names the field of a match that is not in the line itself. It also
// returns the part of the match's text that is the field's value.
func (f *Found) fieldOf(m match) (name string, value span) {
	if m.in == &f.fullLine {
		return f.headerFieldAt(m.span)
	}
	return f.showName(m.in.member.name()), span{0, len(m.in.data)}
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
	if _, given := f.sourceField(name); given || !f.origin.JSON && !h.rule.readsJSON {
		return nil, span{}
	}
	values := f.jsonValues()
	for i := range values {
		if t := &values[i]; t.member.named(name) {
			return t, span{0, len(t.data)}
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

// event returns the match event of a hit, without its id.
func (f *Found) event(h *hit, host string, now time.Time) *sinks.Event {
	e, r := h.draft, h.rule
	if e == nil {
		e = f.draft(h, span{0, len(f.line.data)})
	}
	e.Time, e.Kind = now, sinks.KindMatch
	e.Rule, e.Severity, e.Labels = r.Name, r.Severity, r.Labels
	e.Host, e.Source = cmp.Or(f.showApart("", f.Host), host), r.sourceOf(f.origin)
	e.Path, e.Offset = f.showName(cmp.Or(f.Path, f.origin.Path)), f.Offset
	e.Unfinished = f.unfinished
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

// isBuiltIn reports whether every event has a value for a name in group_by.
func isBuiltIn(name string) bool {
	return name == "host" || name == "source" || name == "path" || name == "pattern"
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
func (f *Found) id(r *rule) [16]byte { return hash(f.Offset, f.origin.Stream, f.Key, r.Name) }

// digest returns 128 bits of hash, in hex.
func digest(number int64, parts ...string) string { return inHex(hash(number, parts...)) }

func inHex(id [16]byte) string {
	var digits [32]byte
	hex.Encode(digits[:], id[:])
	return string(digits[:])
}

func hash(number int64, parts ...string) [16]byte {
	data := binary.AppendVarint(make([]byte, 0, 128), number)
	for _, part := range parts {
		data = append(binary.AppendUvarint(data, uint64(len(part))), part...)
	}
	sum := sha256.Sum256(data)
	return [16]byte(sum[:])
}

// Events returns a match event for each rule that hit the record, with no
// context, and whatever the rule does over time.
func (f *Found) Events(host string, now time.Time) []*sinks.Event {
	events := make([]*sinks.Event, len(f.hits))
	for i := range f.hits {
		events[i] = f.event(&f.hits[i], host, now)
		events[i].ID = inHex(f.id(f.hits[i].rule))
	}
	return events
}
