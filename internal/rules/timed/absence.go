package timed

import (
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/sinks/event"
)

// An absence is what a group of an absent_for rule knows of the log's time. Its
// exported fields are the stored format.
type absence struct {
	// Since is the stamp of the last hit, in Unix nanoseconds.
	Since int64 `json:"since,omitempty"`
	// Unseen is set until the first hit of a rule that has no group_by.
	Unseen bool `json:"unseen,omitempty"`
	// Behind says that the last hit had a stamp long before Since, and was not believed.
	Behind bool `json:"behind,omitempty"`
	// OnTime says that Since was close to the wall clock when it was read.
	OnTime bool `json:"on_time,omitempty"`
	// FormerLog is where the hits came from before they moved to another log.
	FormerLog string `json:"former_log,omitempty"`
	// Shared says that hits come from several logs at once. A gap in one of them
	// then proves nothing, so only the wall clock counts.
	Shared bool `json:"shared,omitempty"`
}

// awaitFirstHit starts the one group of an absent_for rule that has no group_by.
func (t *Tracker) awaitFirstHit(state *ruleState, now time.Time) {
	key := GroupKey(nil)
	if r := state.rule; r.AbsentFor > 0 && !r.Silent && len(r.GroupBy) == 0 && state.groups[key] == nil {
		g, _ := t.touch(state, key, Moment{Now: now})
		g.Last = &event.Event{Host: t.opts.Host, Source: strings.Join(r.Sources, ",")}
		g.Unseen = true
		t.update(g)
	}
}

// BeginLog says that a log is read from its first line, which has this moment.
// Rules that wait for their first hit count from there, if they read one of the sources.
func (t *Tracker) BeginLog(sources []string, m Moment) {
	for _, state := range t.byIndex {
		if state == nil || state.rule.AbsentFor == 0 || state.countsByReading() || state.rule.SourceAmong(sources) == "" {
			continue
		}
		if g := state.groups[GroupKey(nil)]; g != nil && g.Unseen && g.Log == "" {
			g.Since = m.at()
			g.waitOn(m)
			t.update(g)
		}
	}
}

// markPresent notes a hit of an absent_for rule, and reports whether its group has recovered.
func (t *Tracker) markPresent(g *group, e *event.Event, m Moment) bool {
	if t.followsGap(g, m) {
		g.OnLog = true // This gives the event the time at which the gap became too long.
		t.sendAbsent(g, m.Now)
	}
	g.notePresence(m)
	// Receivers pair absent and recovered by host, rule and group.
	if !slices.Contains(g.owner.rule.GroupBy, "host") {
		e.Host = t.opts.Host
	}
	e.Kind = event.KindRecovered
	e.Count = 0
	g.Last = g.owner.retain(&event.Event{Host: e.Host, Source: e.Source, Path: e.Path, Group: e.Group})
	recovered := g.Absent
	g.Absent = false
	return recovered
}

// followsGap reports whether the stamps show that a hit came too long after the group's last one.
func (t *Tracker) followsGap(g *group, m Moment) bool {
	if m.Clock == nil || m.Clock.log != g.Log || g.Shared {
		return false
	}
	// A live log is left to the wall clock, but that has not seen the gaps of a
	// downtime. They show in the backlog, if the last hit's stamp was right.
	believed := g.OnLog || g.OnTime && t.isCatchingUp(m.Now)
	// No log's clock is ahead of the wall clock, whatever one stamp may say.
	return believed && g.absenceEnd() < min(m.at(), m.Now.UnixNano())
}

// notePresence starts the wait for the next hit.
func (g *group) notePresence(m Moment) {
	at := m.at()
	moved := m.Clock != nil && g.Log != "" && m.Clock.log != g.Log
	if moved && !g.Unseen {
		g.Shared = g.Shared || m.Clock.log == g.FormerLog || at < g.Since
		g.FormerLog = g.Log
	}
	farBehind := time.Duration(g.Since-at) > Lateness
	switch {
	case moved, g.Unseen, at >= g.Since, farBehind && g.Behind:
		g.Since = at
		g.Behind = false
	default:
		g.Behind = farBehind
	}
	g.Unseen = false
	g.OnTime = m.Now.Sub(time.Unix(0, g.Since)) < liveLag
	g.waitOn(m)
	g.OnLog = g.OnLog && !g.Shared
}

// absenceEnd returns when the group becomes absent by the log's time, or never.
func (g *group) absenceEnd() int64 {
	if absentFor := g.owner.rule.AbsentFor; absentFor > 0 && !g.Absent {
		return plus(g.Since, absentFor)
	}
	return never
}

func (t *Tracker) sendAbsent(g *group, now time.Time) {
	e := *g.Last
	e.Kind = event.KindAbsent
	due := now
	if g.OnLog && g.absenceEnd() <= now.UnixNano() {
		due = time.Unix(0, g.absenceEnd())
		e.LogTime = due
	}
	t.send(g, &e, due, now)
	g.Absent = true
}
