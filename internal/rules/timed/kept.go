package timed

import (
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
)

// A rule keeps whole events until its state takes largeState bytes, and from then
// on only shortLineSize bytes of each line. Past maxStateSize, it drops groups.
const (
	largeState    = 32 << 20
	maxStateSize  = 160 << 20
	shortLineSize = 512
)

func (s *ruleState) isLarge() bool { return s.size > largeState }

// retain readies an event for being kept, and returns it.
func (s *ruleState) retain(e *event.Event) *event.Event {
	e.Before, e.After = nil, nil
	if s.isLarge() {
		shorten(e)
	}
	cloneStrings(e)
	return e
}

// keptEvents returns all events that a group holds.
func (g *group) keptEvents() (events []*event.Event) {
	if g.Last != nil {
		events = append(events, g.Last)
	}
	for _, held := range slices.Concat(g.Waits, g.Early) {
		events = append(events, held.Event)
		if held.Latest != nil {
			events = append(events, held.Latest.Event)
		}
	}
	return events
}

// measure brings the size of the group, and that of its rule, up to date.
func (g *group) measure() {
	const tallySize, heldOverhead = 32, 512
	size := len(g.PrecursorLine) + tallySize*(len(g.Hits)+len(g.Precursors)+len(g.Followers))
	if g.Last != nil {
		size += sizeOf(g.Last)
	}
	for _, list := range [][]heldHit{g.Waits, g.Early} {
		for _, held := range list {
			size += heldOverhead + sizeOf(held.Event)
			if held.Latest != nil {
				size += heldOverhead + sizeOf(held.Latest.Event)
			}
		}
	}
	g.owner.size += size - g.size
	g.size = size
}

// shorten leaves an event only a short line and its first match.
func shorten(e *event.Event) {
	e.Cut(shortLineSize)
	e.MoreMatches = e.MoreMatches || len(e.Matches) > 1
	e.Fields = nil
	if e.PrecededBy != nil {
		e.PrecededBy.Line = strings.Clone(plaintext.Prefix(e.PrecededBy.Line, shortLineSize))
	}
	e.Matches = slices.DeleteFunc(e.Matches[:min(1, len(e.Matches))], func(m event.Match) bool { return m.Field != "" })
}

func sizeOf(e *event.Event) int {
	const matchOverhead, fieldOverhead = 48, 64
	size := len(e.Line) + len(e.Host) + len(e.Path)
	if e.PrecededBy != nil {
		size += len(e.PrecededBy.Line)
	}
	for _, m := range e.Matches {
		size += matchOverhead + len(m.Pattern) + len(m.Note)
	}
	for name, value := range e.Fields {
		size += fieldOverhead + len(name) + len(value)
	}
	return size
}

// cloneStrings copies the strings of an event that may be slices of much larger
// ones, such as a journal entry or a pattern list, and would keep those in memory.
func cloneStrings(e *event.Event) {
	e.Host = strings.Clone(e.Host)
	e.Path = strings.Clone(e.Path)
	e.Matches = slices.Clone(e.Matches)
	for i := range e.Matches {
		e.Matches[i].Pattern = strings.Clone(e.Matches[i].Pattern)
		e.Matches[i].Note = strings.Clone(e.Matches[i].Note)
	}
	if e.Fields == nil {
		return
	}
	fields := make(map[string]string, len(e.Fields))
	for name, value := range e.Fields {
		fields[strings.Clone(name)] = strings.Clone(value)
	}
	e.Fields = fields
}
