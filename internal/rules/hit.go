package rules

import (
	"cmp"
	"math"
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/rules/condition"
	"github.com/logkarp/logkarp/internal/rules/patterns"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/sinks/event"
)

// maxMatches is the number of matches that an event lists.
const maxMatches = 100

// A match is an occurrence of a pattern in the data of one of a record's texts.
type match struct {
	parse.Span
	in      *parse.Text
	pattern string
	// number is that of the pattern in the set's index. It is 0 for a match of a regex.
	number int
}

func (a match) compare(b match) int {
	if a.Start != b.Start {
		return a.Start - b.Start
	}
	return cmp.Or(a.End-b.End, a.in.Raw.Start-b.in.Raw.Start, cmp.Compare(a.pattern, b.pattern))
}

// compareSpecific puts the most specific entry first among those that end at one place.
func (a match) compareSpecific(b match) int {
	return cmp.Or(a.in.Raw.Start-b.in.Raw.Start, a.End-b.End, len(b.pattern)-len(a.pattern), a.number-b.number, b.Start-a.Start)
}

// isWholeText reports whether the match's text has nothing else, but for colour codes.
func (a match) isWholeText() bool { return a.in.Plain.FromSource(a.Span) == a.in.Plain.All() }

// A hit is what one rule has found in one record.
type hit struct {
	rule *rule
	// After trim, matches holds the first maxMatches in order, and one more if there are more.
	matches []match
	// regexMatchesDue says that the matches are those of the regex, and have not been
	// looked for yet. A record that is only counted or printed never needs them.
	regexMatchesDue bool
	// full says that no match after the last of those can matter.
	full bool
	// keepsAll says that no match is dropped, however many there are.
	keepsAll bool
	// inGroup says that the matches are in the group that the rule's field names.
	inGroup  bool
	evidence condition.Evidence
	// draft stands in for the matches and the evidence if the record was too long to hold.
	draft *event.Event
	// prepared stands in for all of those if it has an event, which a [crew] has made.
	prepared timed.Hit
	// client is shared by the hits of one record.
	client     *clientText
	exceptions exceptions
}

func (h *hit) add(m match) {
	if h.rule.IgnoreClientText && h.client.overlaps(m) {
		return
	}
	if h.rule.exceptions != nil && h.exceptions.cover(h.rule.exceptions, m) {
		return
	}
	if h.rule.Flags.WholeLine && h.rule.hasPatterns && !m.isWholeText() {
		return
	}
	if h.full && m.Start > h.matches[maxMatches].Start {
		return
	}
	h.matches = append(h.matches, m)
	if len(h.matches) > 4*maxMatches && !h.keepsAll {
		h.trim()
	}
}

// trim sorts the matches, and drops those that no event would list.
func (h *hit) trim() {
	switch {
	case len(h.matches) < 2:
	case h.rule.Match != "":
		slices.SortFunc(h.matches, match.compareSpecific)
		h.matches = slices.CompactFunc(h.matches, func(a, b match) bool { return a.in == b.in && a.End == b.End })
	default:
		slices.SortFunc(h.matches, match.compare)
		// A list may have a pattern twice.
		h.matches = slices.CompactFunc(h.matches, func(a, b match) bool { return a.Span == b.Span && a.in == b.in && a.pattern == b.pattern })
	}
	if len(h.matches) > maxMatches && !h.keepsAll {
		h.matches = h.matches[:maxMatches+1]
		h.full = true
	}
}

// allMatches returns the matches of a hit whose conditions have been checked.
func (h *hit) allMatches() []match {
	if h.regexMatchesDue {
		h.regexMatchesDue = false
		limit := maxMatches + 1
		if h.keepsAll {
			limit = math.MaxInt
		}
		h.rule.conditions.EachRegexMatch(&h.evidence, limit, func(s parse.Span) {
			h.add(match{Span: s, in: h.evidence.Captured, pattern: h.rule.Regex})
		})
	}
	return h.matches
}

// listed returns the matches that an event lists.
func (h *hit) listed() []match {
	all := h.allMatches()
	return all[:min(len(all), maxMatches)]
}

// found returns the first address, name or digest that a typed rule has matched, in its normal form.
func (h *hit) found() string {
	if len(h.matches) == 0 {
		return ""
	}
	m := h.matches[0]
	plain := m.in.Plain.FromSource(m.Span)
	return patterns.Found(h.rule.Match, plain.Of(m.in.Plain.Data), m.pattern)
}

// holds reports whether the rule hits a whole record.
func (h *hit) holds(rec *parse.Record) bool {
	if len(h.matches) == 0 && h.rule.hasPatterns && !h.rule.conditions.LooksInGroup(rec) {
		return false // They were all a client's, or exceptions.
	}
	failed := h.checkConditions(condition.Window{Record: rec})
	return failed == nil && (!h.rule.needsMatch() || len(h.allMatches()) > 0)
}

// holdsInverted reports whether the rule finds nothing in a whole record.
func (h *hit) holdsInverted(rec *parse.Record) bool {
	if h.holds(rec) {
		return false
	}
	h.matches = h.matches[:0]
	h.regexMatchesDue = false
	h.evidence.Reset()
	return true
}

// checkConditions shows a window to the rule's conditions, and returns the one
// that fails, or nil. A rule with no patterns gets its matches from its regex.
//
// All matches of a record pass through here, whether it is whole, a window or an
// example. A rule with patterns that is left with no match is no hit.
func (h *hit) checkConditions(w condition.Window) *condition.Node {
	h.trim()
	r := h.rule
	if r.conditions.Empty() {
		return nil
	}
	if len(h.matches) > 0 {
		w.First = h.matches[0].in
	}
	failed := r.conditions.Check(w, &h.evidence)
	if r.hasPatterns && r.conditions.LooksInGroup(w.Record) {
		h.searchGroup()
	}
	h.regexMatchesDue = !r.hasPatterns && h.evidence.Captured != nil
	return failed
}

// field finds a group of the rule's regex, or else a field of the line's format or
// a JSON value, by its name. The text is nil if there is none.
func (h *hit) field(rec *parse.Record, name string) (*parse.Text, parse.Span) {
	if s, ok := h.rule.conditions.Capture(&h.evidence, name); ok {
		return h.evidence.Captured, s
	}
	hasFields := rec.Origin.JSON || h.rule.readsJSON || parse.IsLineFormat(rec.Origin.Format)
	if _, given := rec.SourceField(name); given || !hasFields {
		return nil, parse.Span{}
	}
	if t := rec.LineField(name); t != nil {
		return t, t.All()
	}
	return nil, parse.Span{}
}

// A hitList holds the hits of one record. Its memory is reused for the next.
type hitList struct {
	hits []hit
	// slots has, for each rule, its index in hits plus one. It is in use until
	// the list is filtered.
	slots  []int32
	client clientText
	// keepsAll is passed on to each hit.
	keepsAll bool
}

func (l *hitList) has(r *rule) bool { return l.slots[r.index] != 0 }

// of returns a rule's hit, which it starts if need be.
func (l *hitList) of(r *rule) *hit {
	if !l.has(r) {
		l.hits = slices.Grow(l.hits, 1)[:len(l.hits)+1]
		l.slots[r.index] = int32(len(l.hits))
		h := &l.hits[len(l.hits)-1]
		h.rule = r
		h.matches = h.matches[:0]
		h.regexMatchesDue = false
		h.full = false
		h.keepsAll = l.keepsAll
		h.inGroup = false
		h.evidence.Reset()
		h.draft = nil
		h.prepared = timed.Hit{}
		h.client = &l.client
		h.exceptions.text = nil
	}
	return &l.hits[l.slots[r.index]-1]
}

func (l *hitList) clear() {
	for i := range l.hits {
		l.slots[l.hits[i].rule.index] = 0
	}
	l.hits = l.hits[:0]
}

// filter keeps some hits, and puts them in the order of the config.
func (l *hitList) filter(keep func(*hit) bool) {
	kept := 0
	for i := range l.hits {
		l.slots[l.hits[i].rule.index] = 0
		if !keep(&l.hits[i]) {
			continue
		}
		if kept != i { // A swap leaves each buffer with one owner.
			l.hits[kept], l.hits[i] = l.hits[i], l.hits[kept]
		}
		kept++
	}
	l.hits = l.hits[:kept]
	if kept > 1 {
		slices.SortFunc(l.hits, func(a, b hit) int { return a.rule.index - b.rule.index })
	}
}
