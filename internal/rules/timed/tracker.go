// Package timed keeps the state of rules that work over time: thresholds,
// cooldowns and absence.
//
// It never reads a clock. Every call is told the time, so the same code can run
// on the wall clock, on a test's, or on a log's. Its memory is bounded for each
// rule, and all of its state leaves as checkpoints.
package timed

import (
	"container/list"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/sinks/event"
)

// MaxGroups is the most groups that a rule keeps.
const MaxGroups = 100_000

// Options configure a [Tracker].
type Options struct {
	Host string
	// Send gets each event that time has caused, with the names of its sinks.
	// The event has no id of its own yet.
	Send func(e *event.Event, sinks []string)
	// Evicted is called when a rule, given by its index, has lost a group to MaxGroups.
	Evicted func(rule int, now time.Time)
}

// A Tracker holds the groups of all timed rules. It is used by one goroutine.
type Tracker struct {
	opts          Options
	byFingerprint map[string]*ruleState
	// byIndex follows the config's rules. It has nil for those that are not timed.
	byIndex []*ruleState
	// retired holds the groups of rules that are gone, until they are ended.
	retired []*group
	due     dueHeap
	// serial is that of the newest group.
	serial uint64
	// changed maps store keys to groups, and to nil for a group that is gone.
	changed map[string]*group
}

// A ruleState is the groups of one rule.
type ruleState struct {
	// rule is nil if the config no longer has it.
	rule        *schema.Rule
	fingerprint string
	groups      map[string]*group
	// byLastHit lists the groups, the longest idle first.
	byLastHit list.List
	// keptSize is about the number of bytes in the groups' last events.
	keptSize int
}

// New returns a tracker with the state of earlier checkpoints. Call
// [Tracker.Use] before anything is counted.
func New(opts Options, saved map[string][]byte) *Tracker {
	t := &Tracker{opts: opts, byFingerprint: map[string]*ruleState{}, changed: map[string]*group{}}
	t.restore(saved)
	return t
}

// Use switches to other rules. Those that keep their fingerprint keep their
// groups. The caller ends the other groups with [Tracker.EndRetired].
func (t *Tracker) Use(rules []schema.Rule, now time.Time) {
	for _, state := range t.byFingerprint {
		state.rule = nil
	}
	t.byIndex = make([]*ruleState, len(rules))
	for i := range rules {
		if r := &rules[i]; r.Timed() {
			t.byIndex[i] = t.stateOf(fingerprint(r))
			t.byIndex[i].rule = r
			t.awaitFirstHit(t.byIndex[i], now)
		}
	}
	for name, state := range t.byFingerprint {
		if state.rule == nil {
			delete(t.byFingerprint, name)
		}
		for _, g := range state.groups {
			if state.rule == nil {
				t.retired = append(t.retired, g)
			}
			t.due.schedule(g)
		}
	}
}

// EndRetired ends one group of a rule that is gone or has changed, and sends the
// summary that it owes. It returns false if none was left.
func (t *Tracker) EndRetired(now time.Time) bool {
	if len(t.retired) == 0 {
		t.retired = nil
		return false
	}
	g := t.retired[0]
	t.retired = t.retired[1:]
	t.end(g, now)
	return true
}

func (t *Tracker) stateOf(fingerprint string) *ruleState {
	if t.byFingerprint[fingerprint] == nil {
		t.byFingerprint[fingerprint] = &ruleState{fingerprint: fingerprint, groups: map[string]*group{}}
	}
	return t.byFingerprint[fingerprint]
}

// awaitFirstHit starts the one group of an absent_for rule that has no group_by.
func (t *Tracker) awaitFirstHit(state *ruleState, now time.Time) {
	key := GroupKey(nil)
	if r := state.rule; r.AbsentFor > 0 && len(r.GroupBy) == 0 && state.groups[key] == nil {
		g := t.touch(state, key, now)
		g.keep(&event.Event{Host: t.opts.Host, Source: strings.Join(r.Sources, ",")})
		t.update(g)
	}
}

// GroupKey identifies a group by the values of its group_by, without showing them.
func GroupKey(values []string) string { return digest.Of(0, values...).Hex() }

// Groups returns the number of groups of the rule with an index.
func (t *Tracker) Groups(rule int) int {
	if rule >= len(t.byIndex) || t.byIndex[rule] == nil {
		return 0
	}
	return len(t.byIndex[rule].groups)
}

// Hit counts a match event of the timed rule with an index. It reports whether
// the event, whose kind it may have changed, is to be sent.
func (t *Tracker) Hit(rule int, key string, e *event.Event, now time.Time) bool {
	state := t.byIndex[rule]
	switch g := state.groups[key]; {
	case g == nil && len(state.groups) >= MaxGroups:
		t.end(state.byLastHit.Front().Value.(*group), now)
		t.opts.Evicted(rule, now)
	case g != nil && g.inCooldown() && !now.Before(g.Until):
		t.end(g, now) // Its cooldown has ended between two ticks.
	}
	g := t.touch(state, key, now)
	defer t.update(g)

	r := state.rule
	switch {
	case r.AbsentFor > 0:
		return t.markPresent(g, e)
	case g.inCooldown():
		g.Count++
		g.Sinks = r.Sinks
		g.keep(e)
		return false
	case r.Threshold > 0:
		count := g.countHit(now, r.Window, r.Threshold)
		if count < int64(r.Threshold) {
			return false
		}
		g.Hits = nil
		e.Kind = event.KindThreshold
		e.Count = count
	}
	if r.Cooldown > 0 {
		g.Until = now.Add(r.Cooldown)
	}
	return true
}

// touch returns a group that has just been hit, and makes it if need be.
func (t *Tracker) touch(state *ruleState, key string, now time.Time) *group {
	g := state.groups[key]
	if g == nil {
		t.serial++
		g = &group{Key: key, storeKey: storeKey(state.fingerprint, t.serial), owner: state}
		state.add(g)
	}
	g.Seen = now
	g.graceUntil = time.Time{}
	state.byLastHit.MoveToBack(g.listEntry)
	return g
}

func (s *ruleState) add(g *group) {
	g.heapIndex = notInHeap
	g.listEntry = s.byLastHit.PushBack(g)
	s.groups[g.Key] = g
}

// markPresent notes a hit of an absent_for rule, and reports whether its group has recovered.
func (t *Tracker) markPresent(g *group, e *event.Event) bool {
	// Receivers pair absent and recovered by host, rule and group.
	if !slices.Contains(g.owner.rule.GroupBy, "host") {
		e.Host = t.opts.Host
	}
	e.Kind = event.KindRecovered
	g.keep(&event.Event{Host: e.Host, Source: e.Source, Path: e.Path, Group: e.Group})
	recovered := g.Absent
	g.Absent = false
	return recovered
}

// update stores and schedules a group that has changed, or removes it if it holds nothing.
func (t *Tracker) update(g *group) {
	if g.owner.rule.AbsentFor == 0 && !g.inCooldown() && len(g.Hits) == 0 {
		t.remove(g)
		return
	}
	t.changed[g.storeKey] = g
	t.due.schedule(g)
}

// end removes a group, and sends the summary that it owes.
func (t *Tracker) end(g *group, now time.Time) {
	if g.Count > 0 && g.Last != nil {
		t.send(g, event.KindSummary, now)
	}
	t.remove(g)
}

func (t *Tracker) remove(g *group) {
	t.due.remove(g)
	g.keep(nil)
	g.owner.byLastHit.Remove(g.listEntry)
	delete(g.owner.groups, g.Key)
	t.changed[g.storeKey] = nil
}

func (t *Tracker) send(g *group, kind string, now time.Time) {
	e := *g.Last
	e.Time = now
	e.Kind = kind
	e.Count = g.Count
	to := g.Sinks
	if r := g.owner.rule; r != nil {
		e.Rule = r.Name
		e.Severity = r.Severity
		e.Labels = r.Labels
		to = r.Sinks
	}
	t.opts.Send(&e, to)
}
