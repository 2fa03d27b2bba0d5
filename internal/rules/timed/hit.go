package timed

import (
	"cmp"
	"encoding/binary"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/sinks/event"
)

// A Hit is what one rule has found in one record.
type Hit struct {
	// Rule is the rule's index in the config.
	Rule int
	// Event is the hit's match event. The tracker may keep it, or change its kind.
	Event *event.Event
	// Group has the real value of each name in the rule's group_by.
	Group []string
	// Distinct is from [DistinctKey]. It is 0 if the record lacks the rule's distinct field.
	Distinct uint64
	// Count is 1, unless the record says that it was repeated.
	Count int64

	// Send is the tracker's answer: the event is to be sent now.
	Send bool
}

// A Moment says when a record was written, and when it was read.
type Moment struct {
	// Stamp is zero if the record has none. Clock is that of its log, or nil.
	Stamp time.Time
	Clock *Clock
	Now   time.Time
	// Doubted is what the record itself says, if that is wild and Stamp is a neighbour's.
	// The log may turn out to go on from there, so counts note the hit at both times.
	Doubted time.Time
}

// at returns the time at which a hit counts, in Unix nanoseconds.
func (m Moment) at() int64 {
	if m.Stamp.IsZero() {
		return m.Now.UnixNano()
	}
	return m.Stamp.UnixNano()
}

// withoutStamp returns the moment as a rule sees it that counts by the time of reading.
func (m Moment) withoutStamp() Moment { return Moment{Now: m.Now} }

// GroupKey identifies a group by the values of its group_by, without showing them.
func GroupKey(values []string) string { return digest.Of(0, values...).Hex() }

// DistinctKey identifies a value of a rule's distinct field, without showing it.
func DistinctKey(value string) uint64 {
	if value == "" {
		return 0
	}
	sum := digest.Of(0, value)
	return binary.BigEndian.Uint64(sum[:]) | 1
}

// logKey identifies the log of an event, without showing its path.
func logKey(e *event.Event) uint64 { return DistinctKey(cmp.Or(e.Path, e.Source)) }

// sharedKey is like GroupKey, but does not depend on the order of the names. So
// two rules in a sequence have the same key for the same group.
func sharedKey(r *schema.Rule, values []string) string {
	sorted := make([]string, len(values))
	for i, name := range slices.Sorted(slices.Values(r.GroupBy)) {
		sorted[i] = values[slices.Index(r.GroupBy, name)]
	}
	return GroupKey(sorted)
}

// Count takes the hits of one record, and sets their Send. It passes over those
// of rules that it does not track.
//
// Each rule looks at what came before, and only then learns of the record's
// other hits. So a record neither precedes nor follows itself.
func (t *Tracker) Count(hits []Hit, m Moment) {
	for i := range hits {
		if state := t.byIndex[hits[i].Rule]; state != nil {
			hits[i].Send = state.rule.PrecededBy == nil || t.isPreceded(state, &hits[i], m)
		}
	}
	for i := range hits {
		h := &hits[i]
		if state := t.byIndex[h.Rule]; state != nil && h.Send && state.isNamed() {
			t.tellOthers(state, sharedKey(state.rule, h.Group), h, m)
		}
	}
	for i := range hits {
		h := &hits[i]
		if state := t.byIndex[h.Rule]; state != nil && h.Send {
			h.Send = t.decide(state, state.keyOf(h), h, m)
		}
	}
}

// decide takes a hit through the steps after preceded_by, and reports whether it is to be sent.
func (t *Tracker) decide(state *ruleState, key string, h *Hit, m Moment) bool {
	r := state.rule
	if r.Silent || !r.Timed() {
		return !r.Silent
	}
	g, m := t.touch(state, key, m)
	defer t.update(g)
	switch {
	case r.AbsentFor > 0:
		return t.markPresent(g, h.Event, m)
	case r.NotFollowedBy == nil && g.coolsDown(m):
		g.holdBack(h.Event, h.Count)
		return false
	case r.Threshold > 0 && !g.reachesThreshold(h, m):
		return false
	case r.NotFollowedBy != nil:
		t.awaitFollower(g, h, m)
		return false
	default:
		t.startCooldown(g, m)
		return true
	}
}
