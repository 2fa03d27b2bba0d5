package timed

import (
	"container/list"
	"time"

	"github.com/logkarp/logkarp/sinks/event"
)

// MaxGroups is the most groups that a rule keeps.
const MaxGroups = 100_000

// A group is the state of one rule for one value of its group_by. Its exported
// fields are the stored format.
type group struct {
	// Key is from [GroupKey].
	Key string `json:"key"`
	// Seen is when the last hit was read.
	Seen time.Time `json:"seen"`
	// KnowsStamps is false for a group from a release that read no stamps. What
	// that has counted is by the time of reading, so it goes on that way until it ends.
	KnowsStamps bool `json:"knows_stamps,omitempty"`
	// Stamped says that a hit has counted by its stamp.
	Stamped bool `json:"stamped,omitempty"`
	// Log is where the latest wait began. OnLog says that its clock can end the wait.
	Log   string `json:"log,omitempty"`
	OnLog bool   `json:"on_log,omitempty"`

	// Hits count towards the threshold.
	Hits tallies `json:"hits,omitempty"`

	// Until ends the cooldown, in which Count hits have been held back.
	Until time.Time `json:"until,omitzero"`
	Count int64     `json:"count,omitempty"`
	// Starts has the times at which the latest cooldowns began, the present one last.
	Starts []int64 `json:"starts,omitempty"`
	// Last is what its summary or absent event is made of, and Sinks is where
	// that goes if the rule is gone by then.
	Last  *event.Event `json:"last,omitempty"`
	Sinks []string     `json:"sinks,omitempty"`

	// Absent is set from an absent event until the next hit.
	Absent bool `json:"absent,omitempty"`
	absence

	// Precursors are hits of the rule in preceded_by. Early holds the group's own
	// hits that had too few of them when they were read.
	Precursors    tallies   `json:"precursors,omitempty"`
	PrecursorLine string    `json:"precursor_line,omitempty"`
	Early         []heldHit `json:"early,omitempty"`

	// Waits holds the hits that wait for the rule in not_followed_by, the earliest
	// first. Followers are that rule's latest hits, and FollowerLog is the [logKey] of the last.
	Waits       []heldHit `json:"waits,omitempty"`
	Followers   tallies   `json:"followers,omitempty"`
	FollowerLog uint64    `json:"follower_log,omitempty"`

	owner    *ruleState
	serial   uint64
	storeKey string
	// size is about the number of bytes that it holds.
	size int
	// clock is that of Log, while OnLog is set.
	clock *Clock
	// due has the deadlines by which it is ordered in the heaps. Each is zero while it is not in that heap.
	due       [dueKinds]time.Time
	heapIndex [dueKinds]int
	listEntry *list.Element
}

// A heldHit is one whose fate depends on the hits of another rule. Its exported
// fields are the stored format.
type heldHit struct {
	// At is when it counts, in Unix nanoseconds.
	At int64 `json:"at"`
	// Due is when its wait ends by the wall clock.
	Due      time.Time    `json:"due,omitzero"`
	Event    *event.Event `json:"event"`
	Count    int64        `json:"count"`
	Distinct uint64       `json:"distinct,omitempty"`
	// Latest is the last of the hits that have joined a wait. It waits on by
	// itself if a follower that is read late turns out to have come before it.
	Latest *heldHit `json:"latest,omitempty"`
}

func (g *group) hasCounts() bool {
	return len(g.Hits)+len(g.Precursors)+len(g.Early)+len(g.Followers) > 0
}

func (g *group) forgetCounts() {
	g.Hits = nil
	g.Precursors = nil
	g.PrecursorLine = ""
	g.Early = nil
	g.Followers = nil
}

// isWaiting reports whether time alone may yet make the group send something, or change what it sends.
func (g *group) isWaiting() bool {
	return g.owner.rule.AbsentFor > 0 || g.inCooldown() || len(g.Waits) > 0
}

// isDisposable reports whether the group is kept only for lines that are out of order.
func (g *group) isDisposable() bool { return !g.isWaiting() && len(g.Hits)+len(g.Precursors) == 0 }

// isOutdated reports whether the log has left behind all that the group holds.
func (g *group) isOutdated(at int64) bool {
	r := g.owner.rule
	outdated := func(ts tallies, window time.Duration) bool {
		return len(ts) == 0 || plus(ts[len(ts)-1].At, window) < at
	}
	return r.AbsentFor == 0 && len(g.Waits) == 0 && (!g.inCooldown() || g.cooldownEnd() <= at) &&
		outdated(g.Hits, r.Window) && (r.PrecededBy == nil || outdated(g.Precursors, r.PrecededBy.Within))
}

// touch returns a group that has just been hit, and makes it if need be. It also
// returns the moment as that group sees it.
func (t *Tracker) touch(state *ruleState, key string, m Moment) (*group, Moment) {
	g := state.groups[key]
	if g == nil {
		t.serial++
		g = &group{Key: key, KnowsStamps: true, serial: t.serial, storeKey: storeKey(state.fingerprint, t.serial), owner: state}
		state.add(g)
	}
	// An absence begins anew with each hit, so it has no earlier count to keep to.
	g.KnowsStamps = g.KnowsStamps || state.rule.AbsentFor > 0
	if !g.KnowsStamps || state.countsByReading() {
		m = m.withoutStamp()
	}
	g.Seen = m.Now
	g.Stamped = g.Stamped || !m.Stamp.IsZero()
	state.byLastHit.MoveToBack(g.listEntry)
	for len(state.groups) > MaxGroups || state.size > maxStateSize && len(state.groups) > 1 {
		t.evict(state.byLastHit.Front().Value.(*group), m)
	}
	return g, m
}

// evict ends a group to make room for a hit at a moment.
func (t *Tracker) evict(g *group, m Moment) {
	for len(g.Waits) > 0 && g.waitEnd() < m.at() {
		t.sendMissing(g, 0, m.Now)
	}
	isLoss := !g.isOutdated(m.at())
	t.end(g, m.Now)
	if isLoss {
		t.opts.Evicted(g.owner.index, m.Now)
	}
}

// update stores and schedules a group that has changed, or removes it if it holds nothing.
func (t *Tracker) update(g *group) {
	if !g.isWaiting() && !g.hasCounts() {
		t.remove(g)
		return
	}
	if g.isDisposable() {
		g.owner.byLastHit.MoveToFront(g.listEntry)
	}
	g.measure()
	t.changed[g.storeKey] = g
	t.schedule(g)
}

// end removes a group, and sends the summary that it owes.
func (t *Tracker) end(g *group, now time.Time) {
	t.endCooldown(g, now)
	t.remove(g)
}

func (t *Tracker) remove(g *group) {
	t.due.schedule(g, time.Time{})
	if g.clock != nil {
		g.clock.waiting.schedule(g, time.Time{})
	}
	g.owner.size -= g.size
	g.owner.byLastHit.Remove(g.listEntry)
	delete(g.owner.groups, g.Key)
	t.changed[g.storeKey] = nil
}
