package timed

import (
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/deadline"
)

const (
	// backlogGrace is how long after a start or a pause the wall clock ends nothing
	// that a backlog could still change. A long backlog prolongs it, up to maxGrace.
	backlogGrace = 5 * time.Second
	maxGrace     = 10 * time.Minute
	// settleTime is how long reading must have kept up before a log's clock is
	// believed. Until then, the awaited line may stand in a log that is read later.
	settleTime = time.Second
	// keepForLateLines is how much longer than their window hits with a stamp are
	// kept. A writer with a buffer may deliver the rest of a burst minutes later.
	keepForLateLines = 2 * Lateness
)

// Deadline returns when [Tracker.Expire] next has work, or the zero time.
func (t *Tracker) Deadline() time.Time {
	if first := t.due.first(); first != nil {
		return deadline.Earlier(first.due[byWall], t.settledAt)
	}
	return t.settledAt
}

// Expire handles one group whose deadline has passed. It returns false if there is none.
func (t *Tracker) Expire(now time.Time) bool {
	if !t.settledAt.IsZero() && !now.Before(t.settledAt) && t.expireByLog(now) {
		return true
	}
	g := t.due.first()
	if g == nil || now.Before(g.due[byWall]) {
		return false
	}
	if graceEnd := t.caughtUpAt.Add(g.grace()); now.Before(graceEnd) && g.grace() > 0 {
		t.due.schedule(g, graceEnd)
		return true
	}
	t.expireByWall(g, now)
	t.update(g)
	return true
}

func (t *Tracker) expireByWall(g *group, now time.Time) {
	wait, waitDue := g.firstDueWait()
	switch due := g.wallDeadline(); {
	case g.owner.rule.AbsentFor > 0:
		t.sendAbsent(g, now)
	case due.Equal(g.Until):
		t.endCooldown(g, now)
	case due.Equal(waitDue):
		t.sendMissing(g, wait, now)
	default:
		g.forgetCounts()
	}
}

// expireByLog ends one wait that its log's clock has passed. It returns false if there is none.
func (t *Tracker) expireByLog(now time.Time) bool {
	for c := range t.lapsed {
		if c.hasLapsed() {
			g := c.waiting.first()
			t.endFirstWait(g, now)
			t.update(g)
			return true
		}
		delete(t.lapsed, c)
	}
	t.settledAt = time.Time{}
	return false
}

// endFirstWait ends the one that is over first by the log's time.
func (t *Tracker) endFirstWait(g *group, now time.Time) {
	switch {
	case g.owner.rule.AbsentFor > 0:
		t.sendAbsent(g, now)
	case g.waitEnd() < g.cooldownEnd():
		t.sendMissing(g, 0, now)
	default:
		t.endCooldown(g, now)
	}
}

// noteLapse arranges for the waits that a clock has passed to be ended soon.
func (t *Tracker) noteLapse(c *Clock, now time.Time) {
	if c.hasLapsed() {
		t.lapsed[c] = true
		t.settledAt = deadline.Earlier(t.settledAt, now.Add(settleTime))
	}
}

// Resume is called after a time in which nothing was read. It gives the backlog
// a moment to show its hits before the wall clock ends a wait.
func (t *Tracker) Resume(now time.Time) {
	t.resumedAt = now
	t.caughtUpAt = now
	for _, c := range t.clocks {
		c.live = false
		t.noteLapse(c, now)
	}
	if !t.settledAt.IsZero() {
		t.settledAt = now.Add(backlogGrace)
	}
}

// Backlog says that so much has just been read that more is likely to follow.
func (t *Tracker) Backlog(now time.Time) {
	if t.isCatchingUp(now) && now.Sub(t.resumedAt) < maxGrace {
		t.caughtUpAt = now
	}
	if !t.settledAt.IsZero() {
		t.settledAt = later(t.settledAt, now.Add(settleTime))
	}
}

func (t *Tracker) isCatchingUp(now time.Time) bool { return now.Sub(t.caughtUpAt) < backlogGrace }

// EndLapsed ends all waits that a log's clock has passed. It is for when nothing is left to read.
func (t *Tracker) EndLapsed(now time.Time) {
	for ended := true; ended; {
		ended = t.expireByLog(now)
	}
}

// Flush sends every summary that is owed, without waiting for its cooldown to end.
func (t *Tracker) Flush(now time.Time) {
	owing := slices.DeleteFunc(slices.Clone(t.due.groups), func(g *group) bool { return g.Count == 0 })
	slices.SortStableFunc(owing, func(a, b *group) int { return a.Until.Compare(b.Until) })
	for _, g := range owing {
		t.endCooldown(g, now)
		t.update(g)
	}
}

// OpenWaits returns the number of hits that wait for a follower.
func (t *Tracker) OpenWaits() (n int) {
	for _, g := range t.due.groups {
		n += len(g.Waits)
	}
	return n
}

// schedule puts a group where its deadlines now belong.
func (t *Tracker) schedule(g *group) {
	t.due.schedule(g, g.wallDeadline())
	if g.clock != nil && (!g.OnLog || g.clock != t.clocks[g.Log]) {
		g.clock.waiting.schedule(g, time.Time{})
		g.clock = nil
	}
	if g.OnLog {
		if g.clock == nil {
			g.clock = t.Clock(g.Log, g.Seen)
		}
		g.clock.waiting.schedule(g, g.logDeadline())
	}
}

// wallDeadline returns when the wall clock alone changes the group, or the zero time.
func (g *group) wallDeadline() time.Time {
	r := g.owner.rule
	switch {
	case r == nil, r.AbsentFor > 0 && g.Absent:
		return time.Time{}
	case r.AbsentFor > 0:
		return g.Seen.Add(r.AbsentFor)
	}
	_, due := g.firstDueWait()
	due = deadline.Earlier(due, g.Until)
	if g.hasCounts() {
		due = deadline.Earlier(due, g.Seen.Add(g.lifeOfCounts()))
	}
	return due
}

// logDeadline returns when the log's clock changes the group, or the zero time.
func (g *group) logDeadline() time.Time {
	if g.owner.rule == nil {
		return time.Time{}
	}
	end := min(g.absenceEnd(), g.cooldownEnd(), g.waitEnd())
	if end == never {
		return time.Time{}
	}
	return time.Unix(0, end)
}

// lifeOfCounts returns how long after its last hit a group's counts can still matter.
func (g *group) lifeOfCounts() time.Duration {
	r := g.owner.rule
	life := r.Window
	if len(g.Precursors) > 0 {
		life = max(life, r.PrecededBy.Within)
	}
	if g.Stamped {
		return time.Duration(plus(int64(life), keepForLateLines))
	}
	return life + 1
}

// grace returns how long after a backlog the wall clock leaves the group alone.
func (g *group) grace() time.Duration {
	switch r := g.owner.rule; {
	case r.AbsentFor > 0:
		return min(r.AbsentFor, backlogGrace)
	case len(g.Waits) > 0:
		return min(r.NotFollowedBy.Within, backlogGrace)
	case !g.Stamped:
		return 0
	case g.inCooldown():
		return min(r.Cooldown, backlogGrace)
	default:
		return backlogGrace
	}
}
