package rules

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"

	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

// maxMatches is the number of matches that an event lists.
const maxMatches = 100

// A text is something that patterns are looked for in: a record's line, a value
// in its JSON, or a field that its source gave it.
type text struct {
	view           // of the line, unless apart
	member *member // nil for the line itself
	raw    span    // where a JSON value stands in the line
	apart  bool    // it is not part of the line
	plain  view    // of data, without colours
}

// hidden reports whether plain could hold something that data does not show.
func (t *text) hidden() bool { return len(t.plain.data) != len(t.data) }

// holds reports whether the text has the same bytes as the line does at s.
func (t *text) holds(s span, inLine []byte) bool {
	s = t.inner(s)
	return bytes.Equal(t.data[s.start:s.end], inLine)
}

// A match is an occurrence in a text's data.
type match struct {
	span
	in      *text
	pattern string
}

func (a match) compare(b match) int {
	if a.start != b.start {
		return a.start - b.start
	}
	return cmp.Or(a.end-b.end, a.in.raw.start-b.in.raw.start, cmp.Compare(a.pattern, b.pattern))
}

// A hit is what one rule found in one record.
type hit struct {
	rule    *rule
	matches []match // the first maxMatches and one more, once trimmed
	trimmed bool    // nothing after the last of those can matter
	// captures are the spans of the regex's groups in captured.plain.
	captures []int
	captured *text
	// draft stands in for all of the above if the record was too long to hold.
	draft *sinks.Event
}

func (h *hit) add(m match) {
	if h.trimmed && m.start > h.matches[maxMatches].start {
		return
	}
	if h.matches = append(h.matches, m); len(h.matches) > 4*maxMatches {
		h.trim()
	}
}

func (h *hit) trim() {
	if len(h.matches) > 1 {
		slices.SortFunc(h.matches, match.compare)
		h.matches = slices.Compact(h.matches) // a list may have a pattern twice
	}
	if len(h.matches) > maxMatches {
		h.matches, h.trimmed = h.matches[:maxMatches+1], true
	}
}

// A Found is a record, with the rules that it hit. It is valid during the call
// that it is passed to.
type Found struct {
	record.Record
	// Text is the record. If that was too long to hold, it is the part around
	// the first match, and Truncated is set.
	Text      []byte
	Truncated bool
	start     []byte // of a record that is Truncated

	set    *Set
	origin *record.Origin
	hits   []hit
	slots  []int32 // for each rule, its index in hits plus one

	line     text
	fullLine text   // the header and the line, if the record has a header
	values   []text // of the JSON, in order
	parsed   bool   // values is known
	validity jsonValidity
	fields   []text // from the source, where a rule names them
	zone     span   // matches count only if they end in (start, end]
	asText   bool   // field rules apply to the line

	unfinished bool // more of the record may follow
	secrets    recordSecrets
	// shownEnd is how much of the line the event in the making may show.
	shownEnd int
}

// A jsonValidity says whether a line that was parsed keeps to the standard.
type jsonValidity uint8

const (
	validityUnknown jsonValidity = iota
	validJSON
	invalidJSON
)

// Hit reports whether any rule hit the record.
func (f *Found) Hit() bool { return len(f.hits) > 0 }

// reset starts on another record. It returns false if the record should have
// been JSON, and is not.
func (f *Found) reset(o *record.Origin, r record.Record, data []byte, coloured bool) bool {
	f.clearHits()
	f.Record, f.Text, f.Truncated, f.origin = r, data, false, o
	f.values, f.fields = f.values[:0], f.fields[:0]
	f.parsed, f.asText, f.unfinished, f.secrets.known = false, false, false, false
	f.zone, f.shownEnd = span{0, len(data)}, len(data)
	f.line.data, f.line.plain = data, view{data: data}
	if coloured {
		f.line.plain = withoutColours(data)
	}
	if r.Header != nil {
		f.fullLine = fullLineOf(r.Header, data)
	}
	if !f.set.parses(o) {
		return true
	}
	for _, r := range f.set.fielded {
		if value, ok := f.sourceField(r.Field); ok && !slices.ContainsFunc(f.fields, func(t text) bool { return t.member.named(r.Field) }) {
			f.fields = append(f.fields, apartText(r.Field, value))
		}
	}
	return f.parse() || !o.JSON
}

// parse finds the values of the line, and reports whether it is JSON.
func (f *Found) parse() (isJSON bool) {
	f.values, isJSON = parseJSON(f.values[:0], f.line.data)
	f.parsed, f.validity = true, validityUnknown
	return isJSON
}

func (f *Found) isValidJSON() bool {
	if f.validity == validityUnknown {
		f.validity = invalidJSON
		if json.Valid(f.line.data) {
			f.validity = validJSON
		}
	}
	return f.validity == validJSON
}

// jsonValues returns the values of the line, also where matching did not need them.
func (f *Found) jsonValues() []text {
	if !f.parsed {
		f.parse()
	}
	return f.values
}

// parses reports whether records of an origin are parsed where they are JSON.
func (s *Set) parses(o *record.Origin) bool {
	return o.JSON || slices.ContainsFunc(s.fielded, func(r *rule) bool { return r.sourceOf(o) != "" })
}

func (f *Found) clearHits() {
	for i := range f.hits {
		f.slots[f.hits[i].rule.index] = 0
	}
	f.hits = f.hits[:0]
}

func (f *Found) sourceField(name string) (string, bool) {
	if value, ok := f.Fields[name]; ok {
		return value, true
	}
	value, ok := f.origin.Fields[name]
	return value, ok
}

// hitOf returns the rule's hit, which it starts if need be.
func (f *Found) hitOf(r *rule) *hit {
	if f.slots[r.index] == 0 {
		f.hits = slices.Grow(f.hits, 1)[:len(f.hits)+1]
		h := &f.hits[len(f.hits)-1]
		*h = hit{rule: r, matches: h.matches[:0]}
		f.slots[r.index] = int32(len(f.hits))
	}
	return &f.hits[f.slots[r.index]-1]
}

// sees reports whether a text is one that the rule is about.
func (f *Found) sees(r *rule, t *text) bool {
	switch {
	case r.Field == "" || f.asText:
		return t.member == nil || t == &f.fullLine || f.origin.JSON && !t.apart
	default:
		return t.member.within(r.Field)
	}
}

// collect finds the patterns in the record. raw are the matches in its line,
// offset by base. If raw is nil, the line is searched.
func (f *Found) collect(raw []matcher.Match, base int) {
	inLine := func(m matcher.Match) bool {
		if s := (span{m.Start - base, m.End - base}); s.end > f.zone.start && s.end <= f.zone.end {
			f.foundInLine(m.Pattern, s)
		}
		return true
	}
	for _, m := range raw {
		inLine(m)
	}
	if raw == nil {
		base = 0
		f.set.matcher.Each(f.line.data, inLine)
	}
	if f.line.hidden() {
		f.search(&f.line, &f.line.plain)
	}
	for _, texts := range [][]text{f.values, f.fields} {
		for i := range texts {
			f.searchBeyondLine(&texts[i])
		}
	}
	if f.Header != nil {
		f.searchBeyondLine(&f.fullLine)
	}
	for _, r := range f.set.slow {
		if r.sourceOf(f.origin) != "" {
			f.hitOf(r)
		}
	}
}

// searchBeyondLine finds what a search of the line cannot show of a text.
func (f *Found) searchBeyondLine(t *text) {
	if t.apart || t.from != nil {
		f.search(t, &view{data: t.data})
	}
	if t.hidden() {
		f.search(t, &t.plain)
	}
}

// foundInLine credits a match to the JSON value that it lies in, if any.
func (f *Found) foundInLine(pattern int, s span) {
	if len(f.values) > 0 {
		i, _ := slices.BinarySearchFunc(f.values, s.end, func(t text, end int) int { return t.raw.end - end })
		if i < len(f.values) && f.values[i].raw.start <= s.start {
			t := &f.values[i]
			if t.from == nil { // one with escapes is searched once it is decoded
				f.found(pattern, t, t.inner(s))
			}
			// In invalid JSON, the \t of "C:\temp" may not be meant as an escape.
			decodingHides := t.from != nil && !t.holds(s, f.line.data[s.start:s.end])
			if f.origin.JSON && (!decodingHides || f.isValidJSON()) {
				return
			}
		}
	}
	f.found(pattern, &f.line, s)
}

func (f *Found) search(t *text, v *view) {
	f.set.matcher.Each(v.data, func(m matcher.Match) bool {
		if s := v.outer(span{m.Start, m.End}); t != &f.line || s.end > f.zone.start && s.end <= f.zone.end {
			f.found(m.Pattern, t, s)
		}
		return true
	})
}

func (f *Found) found(pattern int, t *text, s span) {
	r, configured := f.set.owner(pattern)
	if !f.sees(r, t) || len(r.Sources) > 0 && r.sourceOf(f.origin) == "" {
		return
	}
	if t == &f.fullLine && r.Field == "" && s.start >= f.headerSize() {
		return // The search of the line has found it.
	}
	if h := f.hitOf(r); configured != "" {
		h.add(match{s, t, configured})
	}
}
