package rules

import (
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/matcher"
)

// A recordSearch finds the patterns in all texts of one parsed record, and
// credits each match to its rule's hit.
type recordSearch struct {
	set  *Set
	rec  *parse.Record
	hits *hitList
	// A match in the line counts only if it ends in (zone.Start, zone.End].
	zone parse.Span
}

func newRecordSearch(f *Found) recordSearch {
	return recordSearch{set: f.set, rec: &f.Record, hits: &f.hitList, zone: f.Line.All()}
}

// searchLine finds the matches in the line as it stands.
func (s *recordSearch) searchLine() {
	s.set.index.Each(s.rec.Line.Data, func(m matcher.Match) bool {
		s.addLineMatch(m.Pattern, parse.Span{Start: m.Start, End: m.End})
		return true
	})
}

// useBlockMatches takes the place of searchLine where the search of the whole
// block has found the line's matches.
func (s *recordSearch) useBlockMatches(matches []matcher.Match) {
	for _, m := range matches {
		s.addLineMatch(m.Pattern, parse.Span{Start: m.Start - s.rec.Start, End: m.End - s.rec.Start})
	}
}

// searchRest finds what the line as it stands cannot show. It also starts a hit
// for each rule that has no pattern to wait for.
func (s *recordSearch) searchRest() {
	rec := s.rec
	if rec.Line.Coloured() {
		s.searchView(&rec.Line, &rec.Line.Plain)
	}
	for i := range rec.Values {
		s.searchBeyondLine(&rec.Values[i])
	}
	for i := range rec.SourceFields {
		s.searchBeyondLine(&rec.SourceFields[i])
	}
	if rec.Header != nil {
		s.searchBeyondLine(&rec.FullLine)
	}
	if rec.Origin.Format != parse.FormatText {
		s.searchFormatFields()
	}
	for _, r := range s.set.ungated {
		if r.appliesTo(rec.Origin) && r.passesWithoutMatch(rec) {
			s.hits.of(r)
		}
	}
}

// searchFormatFields searches those that hold escapes, and those that a rule's field names.
func (s *recordSearch) searchFormatFields() {
	rec := s.rec
	fields := rec.EscapedFields()
	if !rec.Window && s.set.parsesFields(rec.Origin) {
		fields = rec.FormatFields()
	}
	for i := range fields {
		t := &fields[i]
		isNamed := func(r *rule) bool { return t.Name.Is(r.Field) }
		if t.Decoded() {
			s.searchBeyondLine(t)
		} else if slices.ContainsFunc(s.set.withField, isNamed) {
			s.searchView(t, &t.Plain)
		}
	}
}

// searchBeyondLine searches a text, unless it stands in the line as it is.
func (s *recordSearch) searchBeyondLine(t *parse.Text) {
	if t.Detached || t.Decoded() {
		s.searchView(t, &parse.View{Data: t.Data})
	}
	if t.Coloured() {
		s.searchView(t, &t.Plain)
	}
}

// searchView searches a view of a text's data.
func (s *recordSearch) searchView(t *parse.Text, v *parse.View) {
	s.set.index.Each(v.Data, func(m matcher.Match) bool {
		at := v.ToSource(parse.Span{Start: m.Start, End: m.End})
		if t != &s.rec.Line || s.inZone(at) {
			s.addMatch(m.Pattern, t, v, at)
		}
		return true
	})
}

func (s *recordSearch) inZone(at parse.Span) bool {
	return at.End > s.zone.Start && at.End <= s.zone.End
}

// addLineMatch credits a match to the line, or to the JSON value that it lies in.
func (s *recordSearch) addLineMatch(pattern int, at parse.Span) {
	if !s.inZone(at) {
		return
	}
	rec := s.rec
	if value := s.valueAround(at); value != nil {
		if !value.Decoded() { // A value with escapes is searched by itself.
			s.addMatch(pattern, value, nil, value.FromSource(at))
		}
		// In invalid JSON, the \t of "C:\temp" may not be meant as an escape.
		decodingHides := value.Decoded() && !value.SameAsLine(rec.Line.Data, at)
		if rec.Origin.JSON && (!decodingHides || rec.IsValidJSON()) {
			return
		}
	}
	s.addMatch(pattern, &rec.Line, nil, at)
}

// valueAround returns the JSON value that holds a span of the line, or nil.
func (s *recordSearch) valueAround(at parse.Span) *parse.Text {
	values := s.rec.Values
	if len(values) == 0 {
		return nil
	}
	i, _ := slices.BinarySearchFunc(values, at.End, func(t parse.Text, end int) int { return t.Raw.End - end })
	if i == len(values) || values[i].Raw.Start > at.Start {
		return nil
	}
	return &values[i]
}

// addMatch credits a match that was found in a view of a text. That is nil for the line as it stands.
func (s *recordSearch) addMatch(pattern int, t *parse.Text, v *parse.View, at parse.Span) {
	rec := s.rec
	owner, configured := s.set.lookUp(pattern)
	r := owner.rule
	if len(r.Sources) > 0 && !r.appliesTo(rec.Origin) || owner.anywhere && !r.conditions.LooksInGroup(rec) {
		return
	}
	if configured == "" && r.Where != "" { // The fields of a where may be anywhere.
		s.hits.of(r)
		return
	}
	if r.Match != "" && configured != "" && t.Coloured() && v != &t.Plain {
		return // Only the text without its colour codes shows where an address or a name ends.
	}
	field := r.conditions.Scope(rec)
	if t.OfFormat && field == "" && parse.HasEscapes(rec.Origin.Format) {
		// The record is the whole line, so that is what its regex has to see.
		at = t.ToSource(at)
		t = &rec.Line
	}
	if !rec.InField(t, field) {
		return
	}
	if t == &rec.FullLine && field == "" && at.Start >= rec.HeaderSize() {
		return // The search of the line has found it.
	}
	h := s.hits.of(r)
	if configured != "" { // A literal of a gate only says that the conditions are worth checking.
		h.add(match{Span: at, in: t, pattern: configured, number: pattern})
	}
}
