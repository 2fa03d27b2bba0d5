package rules

import (
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

// A writer that buffers its output may stop in the middle of a line for hours.
// Such an unfinished record fires only the hits that are settled: those that no
// further text could undo, or give other fields.

// deferUnsettledHits drops the hits in f.found that have to wait for the rest of the record.
func (f *Finder) deferUnsettledHits(b *record.Block) {
	if b.Piece != record.Paused || b.Overdue {
		return
	}
	f.found.filter(func(h *hit) bool { return h.isSettled(&f.found.Record, f.set.Redacts()) })
}

func (h *hit) isSettled(rec *parse.Record, redacts bool) bool {
	r := h.rule
	endsBeforeEnd := func(m match) bool {
		if r.Match != "" && m.End < len(m.in.Data) && (m.in.Data[m.End] == '.' || m.in.Data[m.End] == ':') {
			m.End++ // More of the name or the address may follow.
		}
		return !rec.ReachesEnd(m.in, m.Span)
	}
	switch {
	case rec.StartsAsRepeat(): // Only its last byte makes it count as several.
		return false
	case r.Flags.Invert, r.Flags.WholeLine: // Any further text could undo the hit.
		return false
	case r.exceptions != nil && r.Match == "": // More text could make an exception of a match.
		return false
	case !r.conditions.Settled(rec, &h.evidence):
		return false
	case h.draft != nil: // Of a long record, too little is kept to tell more.
		return !r.matchesWhole()
	case r.matchesWhole() && r.hasPatterns && !slices.ContainsFunc(h.allMatches(), endsBeforeEnd):
		return false
	case redacts && len(h.allMatches()) == 0: // The event would show none of the line.
		return false
	default:
		return h.fieldsAreSettled(rec, redacts)
	}
}

// fieldsAreSettled reports whether the event would have the whole of each field
// that the rule asks for.
func (h *hit) fieldsAreSettled(rec *parse.Record, redacts bool) bool {
	for _, name := range h.rule.fieldNames {
		t, value := h.field(rec, name)
		if t == nil {
			if _, given := rec.SourceField(name); !given && h.mayStillGet(rec, name) {
				return false
			}
			continue
		}
		if rec.ReachesEnd(t, value) || redacts && rec.EndInLine(t, value) > h.lastMatchEnd(rec) {
			return false
		}
	}
	return true
}

// mayStillGet reports whether the rest of a line could bring a field that it lacks.
// A record's own field would take the place of a built-in name in a where.
func (h *hit) mayStillGet(rec *parse.Record, name string) bool {
	r := h.rule
	if r.needsRecordField(name) {
		return true
	}
	if name == "host" && rec.Origin.Format == parse.FormatSyslog {
		return true
	}
	hasOpenFields := parse.JSONStart(rec.Line.Data) >= 0 || !parse.HasFixedFields(rec.Origin.Format) && rec.Origin.Format != parse.FormatText
	return hasOpenFields && slices.Contains(r.conditions.WhereNames(), name)
}

// lastMatchEnd returns where in the line the last listed match ends. With redact,
// the event of an unfinished record shows nothing after that.
func (h *hit) lastMatchEnd(rec *parse.Record) int {
	end := 0
	for _, m := range h.listed() {
		end = max(end, rec.EndInLine(m.in, m.Span))
	}
	return end
}

// cutAfterLastMatch applies that limit to a draft that was made before the record paused.
func cutAfterLastMatch(e *event.Event) {
	end := 0
	for _, m := range e.Matches {
		if m.Field == "" {
			end = max(end, m.End)
		}
	}
	e.Line = e.Line[:end]
}
