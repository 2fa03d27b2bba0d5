package timed

import (
	"cmp"
	"slices"
	"time"

	"github.com/logkarp/logkarp/sinks/event"
)

const (
	// maxOpenWaits bounds the waits of one group. There is more than one only while a
	// backlog is read, in which the followers may stand in a log that is read later.
	maxOpenWaits = 64
	// maxFollowers is how many followers a group remembers, in case their log is read first.
	maxFollowers = 64
)

// awaitFollower makes a hit of a not_followed_by rule wait for the other rule.
func (t *Tracker) awaitFollower(g *group, h *Hit, m Moment) {
	within := g.owner.rule.NotFollowedBy.Within
	at := m.at()
	// Of two lines with the same stamp, only their order in one log shows which came first.
	earliest := at
	if g.FollowerLog == logKey(h.Event) {
		earliest++
	}
	if g.Followers.sum(earliest, plus(at, within)) > 0 {
		return
	}
	held := heldHit{At: at, Due: m.Now.Add(within), Event: h.Event, Count: h.Count}
	for i := range g.Waits {
		if open := &g.Waits[i]; open.At <= at && at <= plus(open.At, within) {
			open.Count += h.Count // The first line stands for all of them.
			if !m.Stamp.IsZero() && (open.Latest == nil || at > open.Latest.At) {
				held.Event = g.owner.retain(h.Event)
				open.Latest = &held
			}
			return
		}
	}
	if len(g.Waits) == maxOpenWaits {
		t.sendMissing(g, 0, m.Now)
	}
	g.Sinks = g.owner.rule.Sinks
	held.Event = g.owner.retain(h.Event)
	g.addWaits(held)
	g.waitOn(m)
}

func (g *group) addWaits(waits ...heldHit) {
	g.Waits = append(g.Waits, waits...)
	slices.SortStableFunc(g.Waits, func(a, b heldHit) int { return cmp.Compare(a.At, b.At) })
}

// noteFollower ends the waits that a hit of the rule in not_followed_by is in time for.
func (t *Tracker) noteFollower(state *ruleState, key string, h *Hit, m Moment) {
	if state.rule.Silent {
		return
	}
	within := state.rule.NotFollowedBy.Within
	g, m := t.touch(state, key, m)
	// Two live logs may be in different zones. The order of reading is then the better witness.
	clocksMayDiffer := m.Clock != nil && m.Clock.log != g.Log && (!g.OnLog || m.Clock.live) && !t.isCatchingUp(m.Now)
	var stillOpen []heldHit
	g.Waits = slices.DeleteFunc(g.Waits, func(open heldHit) bool {
		if m.Stamp.IsZero() || !state.wasStamped(open) || clocksMayDiffer {
			return !m.Now.After(open.Due) || t.isCatchingUp(m.Now)
		}
		inTime := open.At <= m.at() && m.at() <= plus(open.At, within)
		if inTime && open.Latest != nil && open.Latest.At > m.at() {
			stillOpen = append(stillOpen, *open.Latest)
		}
		return inTime
	})
	g.addWaits(stillOpen...)
	if !m.Stamp.IsZero() {
		g.Followers.add(m.at(), 1, within, maxFollowers-spareTallies)
		g.FollowerLog = logKey(h.Event)
	}
	t.update(g)
}

func (s *ruleState) wasStamped(open heldHit) bool {
	return !s.countsByReading() && !open.Event.LogTime.IsZero()
}

// waitEnd returns when the first wait ends by the log's time, or never.
func (g *group) waitEnd() int64 {
	if len(g.Waits) == 0 {
		return never
	}
	return plus(g.Waits[0].At, g.owner.rule.NotFollowedBy.Within)
}

// firstDueWait returns the index of the wait that the wall clock ends first, and
// when. That time is zero if there is no wait.
func (g *group) firstDueWait() (index int, due time.Time) {
	for i, open := range g.Waits {
		if due.IsZero() || open.Due.Before(due) {
			index = i
			due = open.Due
		}
	}
	return index, due
}

// sendMissing ends the wait with an index, for which no follower has come.
func (t *Tracker) sendMissing(g *group, i int, now time.Time) {
	open := g.Waits[i]
	g.Waits = slices.Delete(g.Waits, i, i+1)
	e := open.Event
	e.Kind = event.KindMissing
	if open.Count > 1 {
		e.Count = max(e.Count, open.Count)
	}
	m := Moment{Now: now}
	if g.owner.wasStamped(open) {
		m = Moment{Stamp: time.Unix(0, open.At).Add(g.owner.rule.NotFollowedBy.Within), Clock: g.clock, Now: now}
	}
	if g.coolsDown(m) {
		g.holdBack(e, 1)
		return
	}
	t.startCooldown(g, m)
	t.send(g, e, open.Due, now)
}
