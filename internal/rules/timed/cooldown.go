package timed

import (
	"slices"
	"time"

	"github.com/logkarp/logkarp/sinks/event"
)

// maxCooldownStarts is how many cooldowns of a group still hold hits back. The
// earlier ones are for late lines, and for hosts whose clocks differ, which
// would otherwise end each other's cooldowns with every line.
const maxCooldownStarts = 4

func (g *group) inCooldown() bool { return !g.Until.IsZero() }

// coolsDown reports whether a hit at this moment is held back.
func (g *group) coolsDown(m Moment) bool {
	if !g.inCooldown() {
		return false
	}
	if m.Stamp.IsZero() {
		return m.Now.Before(g.Until)
	}
	// A line from just before the cooldown's start belongs to the same trouble.
	isNear := func(start int64) bool { return time.Duration(m.at()-start).Abs() < g.owner.rule.Cooldown }
	return slices.ContainsFunc(g.Starts, isNear)
}

// holdBack counts hits for the summary.
func (g *group) holdBack(e *event.Event, count int64) {
	g.Count += count
	g.Sinks = g.owner.rule.Sinks
	g.Last = g.owner.retain(e)
}

// startCooldown is called for each event that a group is about to send. It first
// sums up the cooldown before, if no clock has ended that yet.
func (t *Tracker) startCooldown(g *group, m Moment) {
	cooldown := g.owner.rule.Cooldown
	if cooldown == 0 {
		return
	}
	starts := append(slices.Clone(g.Starts), m.at())
	t.endCooldown(g, m.Now)
	g.Starts = starts[max(0, len(starts)-maxCooldownStarts):]
	g.Until = m.Now.Add(cooldown)
	g.waitOn(m)
}

// endCooldown sends the summary that a group owes, if any.
func (t *Tracker) endCooldown(g *group, now time.Time) {
	if g.Count > 0 && g.Last != nil {
		summary := *g.Last
		summary.ID = ""
		summary.Kind = event.KindSummary
		summary.Count = g.Count
		t.send(g, &summary, g.Until, now)
	}
	g.Until = time.Time{}
	g.Starts = nil
	g.Count = 0
	g.Last = nil
}

// cooldownEnd returns when the cooldown ends by the log's time, or never.
func (g *group) cooldownEnd() int64 {
	if len(g.Starts) == 0 {
		return never
	}
	return plus(g.Starts[len(g.Starts)-1], g.owner.rule.Cooldown)
}
