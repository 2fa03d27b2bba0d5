package timed

import (
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
)

// maxEarly is how many hits of a group are kept in case their precursors come late.
const maxEarly = 8

// isPreceded reports whether enough hits of the rule in preceded_by came before
// this one. If not, they may be yet to be read, so the hit is kept for a while.
func (t *Tracker) isPreceded(state *ruleState, h *Hit, m Moment) bool {
	key := state.keyOf(h)
	if state.countsByReading() {
		m = m.withoutStamp()
	}
	if g := state.groups[key]; g != nil && g.addPrecursors(h.Event, m.at()) {
		return true
	}
	if !m.Stamp.IsZero() {
		g, _ := t.touch(state, key, m)
		g.Early = append(g.Early, heldHit{At: m.at(), Event: state.retain(h.Event), Count: h.Count, Distinct: h.Distinct})
		g.Early = slices.Delete(g.Early, 0, max(0, len(g.Early)-maxEarly))
		t.update(g)
	}
	return false
}

// addPrecursors fills in an event's PrecededBy, if enough hits came before a time.
func (g *group) addPrecursors(e *event.Event, at int64) bool {
	sequence := g.owner.rule.PrecededBy
	count := g.Precursors.sum(at-int64(sequence.Within), at)
	if count < int64(sequence.Count) {
		return false
	}
	e.PrecededBy = &event.Precursor{Rule: sequence.Rule, Count: count, Line: g.PrecursorLine}
	return true
}

// tellOthers passes a hit to the rules that name its rule.
func (t *Tracker) tellOthers(state *ruleState, key string, h *Hit, m Moment) {
	for _, other := range state.follows {
		t.noteFollower(other, key, h, m)
	}
	for _, other := range state.precedes {
		t.notePrecursor(other, key, h, m)
	}
}

// notePrecursor counts a hit of the rule that state's preceded_by names.
func (t *Tracker) notePrecursor(state *ruleState, key string, h *Hit, m Moment) {
	sequence := state.rule.PrecededBy
	g, m := t.touch(state, key, m)
	g.Precursors.add(m.at(), h.Count, sequence.Within, sequence.Count)
	if !m.Doubted.IsZero() {
		g.Precursors.add(m.Doubted.UnixNano(), h.Count, sequence.Within, sequence.Count)
	}
	g.PrecursorLine = h.Event.Line
	if state.isLarge() {
		g.PrecursorLine = strings.Clone(plaintext.Prefix(g.PrecursorLine, shortLineSize))
	}
	var completed []heldHit
	g.Early = slices.DeleteFunc(g.Early, func(early heldHit) bool {
		// Of two lines with the same stamp, only their order in one log shows which came first.
		cameAfter := m.at() > early.At || m.at() == early.At && logKey(h.Event) == logKey(early.Event)
		if cameAfter || !g.addPrecursors(early.Event, early.At) {
			return false
		}
		completed = append(completed, early)
		return true
	})
	t.update(g)
	for _, early := range completed {
		t.resume(g, early, m)
	}
}

// resume takes a hit whose precursors came after it through the remaining steps.
func (t *Tracker) resume(g *group, early heldHit, m Moment) {
	h := &Hit{Event: early.Event, Count: early.Count, Distinct: early.Distinct}
	m = Moment{Stamp: time.Unix(0, early.At), Clock: m.Clock, Now: m.Now}
	t.tellOthers(g.owner, g.Key, h, m)
	if t.decide(g.owner, g.Key, h, m) {
		t.send(g, h.Event, m.Now, m.Now)
	}
}
