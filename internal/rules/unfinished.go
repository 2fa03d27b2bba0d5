package rules

import (
	"slices"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/regexstart"
	"github.com/logkarp/logkarp/sinks"
)

// A writer that buffers its output may stop in the middle of a line for hours.
// Such an unfinished record fires only the hits that are settled: those that no
// further text could undo, or give other fields.

// keepSettledHits drops the hits that have to wait for the rest of the record.
func (f *Found) keepSettledHits() {
	hits := f.hits
	f.clearHits()
	f.hits = slices.DeleteFunc(hits, func(h hit) bool { return !f.isSettled(&h) })
}

func (f *Found) isSettled(h *hit) bool {
	r := h.rule
	switch {
	case len(r.Unless) > 0:
		return false
	case h.draft != nil: // Of a long record, too little is kept to tell more.
		return !r.WholeWord && r.regex == nil
	case r.WholeWord && r.patterns > 0 && !slices.ContainsFunc(h.matches, func(m match) bool { return !f.reachesEnd(m.in, m.span) }):
		return false
	case r.regex != nil && !f.regexIsSettled(h):
		return false
	default:
		return f.fieldsAreSettled(h)
	}
}

func (f *Found) regexIsSettled(h *hit) bool {
	r, t := h.rule, h.captured
	if !f.reachesEnd(t, span{0, len(t.data)}) {
		return true
	}
	if slices.ContainsFunc(r.regex.SubexpNames(), func(name string) bool { return name != "" }) {
		// A match that is still under way may capture something else.
		underWay := r.regexStart().FindIndex(t.plain.data)
		return underWay == nil || underWay[0] > h.captures[0]
	}
	return !f.reachesEnd(t, t.plain.outer(span{h.captures[0], h.captures[1]})) || !regexstart.LooksAhead(r.Regex)
}

// fieldsAreSettled reports whether the event would have the whole of each field
// that the rule asks for.
func (f *Found) fieldsAreSettled(h *hit) bool {
	names := h.rule.GroupBy
	if h.captures != nil {
		names = slices.Concat(names, h.rule.regex.SubexpNames())
	}
	for _, name := range names {
		t, value := f.field(h, name)
		if t == nil {
			_, given := f.sourceField(name)
			if name != "" && !given && h.rule.namesJSON(name) {
				return false
			}
			continue
		}
		if f.reachesEnd(t, value) || f.set.Redacts() && f.endInLine(t, value) > f.lastMatchEnd(h) {
			return false
		}
	}
	return true
}

// endInLine returns where a span of a text ends in the line. For a field of the
// source, that is 0.
func (f *Found) endInLine(t *text, s span) int {
	switch {
	case t == &f.fullLine:
		return max(0, s.end-f.headerSize())
	case t.apart:
		return 0
	default:
		return t.outer(s).end
	}
}

// reachesEnd reports whether the character after a span is yet to be written.
func (f *Found) reachesEnd(t *text, s span) bool {
	if t.apart && t != &f.fullLine {
		return false
	}
	const longestSequence = 12 // a surrogate pair in JSON, or a usual colour code
	rest := f.line.data[f.endInLine(t, s):]
	mayBeHalfASequence := len(rest) > 0 && len(rest) < longestSequence && (rest[0] == escape || rest[0] == '\\')
	return mayBeHalfASequence || !utf8.FullRune(withoutColours(rest).data)
}

// lastMatchEnd returns where in the line the last listed match ends.
func (f *Found) lastMatchEnd(h *hit) int {
	end := 0
	for _, m := range h.matches[:min(len(h.matches), maxMatches)] {
		end = max(end, f.endInLine(m.in, m.span))
	}
	return end
}

// cutAfterLastMatch does for a finished draft what shownEnd does for a new one.
func cutAfterLastMatch(e *sinks.Event) {
	end := 0
	for _, m := range e.Matches {
		if m.Field == "" {
			end = max(end, m.End)
		}
	}
	e.Line = e.Line[:end]
}
