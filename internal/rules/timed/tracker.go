package timed

import (
	"container/list"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/deadline"
	"github.com/logkarp/logkarp/sinks/event"
)

// Options configure a [Tracker].
type Options struct {
	Host string
	// Send gets each event that is not the answer to a hit, with the names of its
	// sinks. One that stands for no single record has no id yet.
	Send func(e *event.Event, sinks []string)
	// Evicted is called when a rule, given by its index, has lost a group to its limits.
	Evicted func(rule int, now time.Time)
	// Abandoned is called for a hit whose rule has changed while it waited for its follower.
	Abandoned func(e *event.Event)
	// Backdate gives an event the time at which it became due, if that was before now.
	Backdate bool
}

// A Tracker holds the groups of all timed rules. It is used by one goroutine.
type Tracker struct {
	opts          Options
	byFingerprint map[string]*ruleState
	// byIndex follows the config's rules. It has nil for those that are not tracked.
	byIndex   []*ruleState
	tracksAny bool
	// retired holds the groups of rules that are gone, until they are ended.
	retired []*group
	// serial is that of the newest group.
	serial uint64

	// due orders the groups by the wall clock.
	due dueHeap
	// resumedAt is when reading last began. caughtUpAt is when the backlog after that was last seen.
	resumedAt, caughtUpAt time.Time

	// clocks has one for each log, by its name.
	clocks        map[string]*Clock
	sweepClocksAt int
	// lapsed holds the clocks that have passed the end of a wait. Those waits are
	// ended at settledAt, which is zero if there are none.
	lapsed    map[*Clock]bool
	settledAt time.Time

	// These hold what needs a checkpoint, by store key and by log. What is gone is nil.
	changed       map[string]*group
	changedClocks map[string]*Clock
}

// A ruleState is the groups of one rule.
type ruleState struct {
	// rule is nil if the config no longer has it.
	rule        *schema.Rule
	index       int
	fingerprint string
	// precedes and follows hold the rules that name it in preceded_by and in not_followed_by.
	precedes, follows []*ruleState

	groups map[string]*group
	// byLastHit lists the groups in the order in which they would be dropped.
	byLastHit list.List
	// size is about the number of bytes that the groups hold.
	size int
}

func (s *ruleState) isNamed() bool { return len(s.precedes)+len(s.follows) > 0 }

func (s *ruleState) countsByReading() bool { return s.rule.Clock == schema.ClockRead }

func (s *ruleState) keyOf(h *Hit) string {
	if s.rule.InSequence() {
		return sharedKey(s.rule, h.Group)
	}
	return GroupKey(h.Group)
}

func (s *ruleState) add(g *group) {
	g.listEntry = s.byLastHit.PushBack(g)
	s.groups[g.Key] = g
}

// New returns a tracker with the state of earlier checkpoints. Call
// [Tracker.Use] before anything is counted.
func New(opts Options, saved map[string][]byte) *Tracker {
	t := &Tracker{
		opts:          opts,
		byFingerprint: map[string]*ruleState{},
		clocks:        map[string]*Clock{},
		lapsed:        map[*Clock]bool{},
		changed:       map[string]*group{},
		changedClocks: map[string]*Clock{},
	}
	t.restoreClocks(saved)
	t.restoreGroups(saved)
	return t
}

// Tracked says for each rule whether its hits have to pass a tracker: those of a
// rule that is timed or silent, or that another names.
func Tracked(rules []schema.Rule) []bool {
	named := map[string]bool{}
	for i := range rules {
		for _, sequence := range []*schema.Sequence{rules[i].PrecededBy, rules[i].NotFollowedBy} {
			if sequence != nil {
				named[sequence.Rule] = true
			}
		}
	}
	tracked := make([]bool, len(rules))
	for i := range rules {
		tracked[i] = rules[i].Timed() || rules[i].Silent || named[rules[i].Name]
	}
	return tracked
}

// Use switches to other rules. Those that keep their fingerprint keep their
// groups. The caller ends the other groups with [Tracker.EndRetired].
func (t *Tracker) Use(rules []schema.Rule, now time.Time) {
	for _, state := range t.byFingerprint {
		state.rule = nil
		state.precedes, state.follows = nil, nil
	}
	t.byIndex = make([]*ruleState, len(rules))
	byName := map[string]*ruleState{}
	for i, isTracked := range Tracked(rules) {
		if isTracked {
			state := t.stateOf(fingerprint(&rules[i]))
			state.rule = &rules[i]
			state.index = i
			t.byIndex[i] = state
			byName[state.rule.Name] = state
		}
	}
	t.tracksAny = len(byName) > 0
	for _, state := range t.byIndex {
		if state != nil {
			state.link(byName)
			t.awaitFirstHit(state, now)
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
			t.schedule(g)
		}
	}
}

// link tells the rules that this one names of it.
func (s *ruleState) link(byName map[string]*ruleState) {
	if sequence := s.rule.PrecededBy; sequence != nil {
		other := byName[sequence.Rule]
		other.precedes = append(other.precedes, s)
	}
	if sequence := s.rule.NotFollowedBy; sequence != nil {
		other := byName[sequence.Rule]
		other.follows = append(other.follows, s)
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
	for _, open := range g.Waits {
		t.opts.Abandoned(open.Event)
	}
	t.end(g, now)
	return true
}

func (t *Tracker) stateOf(fingerprint string) *ruleState {
	if t.byFingerprint[fingerprint] == nil {
		t.byFingerprint[fingerprint] = &ruleState{fingerprint: fingerprint, groups: map[string]*group{}}
	}
	return t.byFingerprint[fingerprint]
}

// TracksAny reports whether any rule is tracked.
func (t *Tracker) TracksAny() bool { return t.tracksAny }

// Groups returns the number of groups of the rule with an index.
func (t *Tracker) Groups(rule int) int {
	if rule >= len(t.byIndex) || t.byIndex[rule] == nil {
		return 0
	}
	return len(t.byIndex[rule].groups)
}

// send sends an event of a group that has been due since some time.
func (t *Tracker) send(g *group, e *event.Event, due, now time.Time) {
	e.Time = now
	if t.opts.Backdate {
		e.Time = deadline.Earlier(due, now)
	}
	to := g.Sinks
	if r := g.owner.rule; r != nil {
		if r.Silent { // A reload has made it so.
			return
		}
		e.Rule = r.Name
		e.Severity = r.Severity
		e.Labels = r.Labels
		to = r.Sinks
	}
	t.opts.Send(e, to)
}
