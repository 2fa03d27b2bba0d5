package rules

import (
	"container/heap"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	groupPrefix = "group/"
	maxGroups   = 100_000

	// A rule keeps whole last lines up to heldBudget in all, and then only
	// shortLine of each.
	heldBudget = 32 << 20
	shortLine  = 512

	// backlogGrace is how long after a start or a pause nothing is absent.
	backlogGrace = 5 * time.Second
)

// timers holds the groups of all rules that work over time.
type timers struct {
	e       *Engine
	rules   map[string]*timedRule // by fingerprint
	byIndex []*timedRule
	due     groupHeap
	serial  uint64            // of the newest group
	changed map[string]*group // by key; nil for one that is gone
}

// A timedRule is the groups of one rule.
type timedRule struct {
	*rule              // nil if the config no longer has it
	fingerprint string // changes if the groups would no longer mean the same
	groups      map[string]*group
	idle        groupList
	held        int
	warned      time.Time
}

func newTimers(e *Engine) *timers {
	return &timers{e: e, rules: map[string]*timedRule{}, changed: map[string]*group{}}
}

func (r *rule) fingerprint() string {
	if r.AbsentFor > 0 {
		// An open absent must get its recovered, even if the rule is mended.
		return digest(0, append([]string{r.Name, "absent"}, r.GroupBy...)...)
	}
	return digest(int64(r.Threshold), fmt.Sprintf("%q", [][]string{
		{r.Name, r.Regex, r.Field, r.Window.String(), r.Cooldown.String()}, r.Patterns, r.PatternFiles, r.Require, r.Unless, r.GroupBy,
	}))
}

func (t *timers) ruleOf(fingerprint string) *timedRule {
	if t.rules[fingerprint] == nil {
		t.rules[fingerprint] = &timedRule{fingerprint: fingerprint, groups: map[string]*group{}}
	}
	return t.rules[fingerprint]
}

func (t *timers) restore(saved map[string][]byte) {
	var groups []*group
	for key, value := range saved {
		rest, ok := strings.CutPrefix(key, groupPrefix)
		if !ok {
			continue
		}
		fingerprint, name, _ := strings.Cut(rest, "/")
		serial, _ := strconv.ParseUint(name, 16, 64)
		t.serial = max(t.serial, serial)
		if g := (&group{serial: serial, owner: t.ruleOf(fingerprint), index: -1}); json.Unmarshal(value, g) == nil {
			groups = append(groups, g)
		}
	}
	slices.SortFunc(groups, func(a, b *group) int { return a.Seen.Compare(b.Seen) })
	for _, g := range groups {
		g.owner.groups[g.Key] = g
		g.owner.idle.touch(g)
		g.keep(g.Last)
	}
}

func (t *timers) use(set *Set, now time.Time) {
	for _, tr := range t.rules {
		tr.rule = nil
	}
	t.byIndex = make([]*timedRule, len(set.rules))
	for i, r := range set.rules {
		if !r.Timed() {
			continue
		}
		tr := t.ruleOf(r.fingerprint())
		tr.rule, t.byIndex[i] = r, tr
		if key := digest(0); r.AbsentFor > 0 && len(r.GroupBy) == 0 && tr.groups[key] == nil {
			// With no groups, even the first hit is awaited.
			g := t.group(tr, key, now)
			g.keep(&sinks.Event{Host: t.e.opts.Host, Source: strings.Join(r.Sources, ",")})
			t.update(g)
		}
	}
	for fingerprint, tr := range t.rules {
		for _, g := range tr.groups {
			if tr.rule == nil {
				t.drop(g, now)
				t.e.offerCommit()
			} else {
				t.schedule(g)
			}
		}
		if tr.rule == nil {
			delete(t.rules, fingerprint)
		}
	}
}

func (t *timers) groupCount(r *rule) int {
	if t.byIndex == nil || t.byIndex[r.index] == nil {
		return 0
	}
	return len(t.byIndex[r.index].groups)
}

// group returns a group that has just been hit, and makes it if need be.
func (t *timers) group(tr *timedRule, key string, now time.Time) *group {
	g := tr.groups[key]
	if g == nil {
		if len(tr.groups) >= maxGroups {
			t.drop(tr.idle.oldest, now)
			if t.e.byIndex[tr.index].GroupsDropped++; now.Sub(tr.warned) > time.Minute {
				tr.warned = now
				t.e.opts.Log.Warn("too many groups; dropping the longest idle ones", "rule", tr.Name, "limit", maxGroups,
					"dropped", t.e.byIndex[tr.index].GroupsDropped)
			}
		}
		t.serial++
		g = &group{Key: key, serial: t.serial, owner: tr, index: -1}
		tr.groups[key] = g
	}
	g.Seen, g.grace = now, time.Time{}
	tr.idle.touch(g)
	return g
}

// hit counts a match event. It reports whether the event, which it may have
// changed, is to be sent.
func (t *timers) hit(r *rule, key string, e *sinks.Event, now time.Time) bool {
	tr := t.byIndex[r.index]
	if g := tr.groups[key]; g != nil && !g.Until.IsZero() && !now.Before(g.Until) {
		t.drop(g, now) // its cooldown ended between two ticks
	}
	g := t.group(tr, key, now)
	defer t.update(g)
	switch {
	case r.AbsentFor > 0:
		return t.present(g, e)
	case !g.Until.IsZero():
		g.Count, g.Sinks = g.Count+1, r.Sinks
		g.keep(e)
		return false
	case r.Threshold > 0:
		count := g.count(now, r.Window, r.Threshold)
		if count < int64(r.Threshold) {
			return false
		}
		g.Hits, e.Kind, e.Count = nil, sinks.KindThreshold, count
	}
	if r.Cooldown > 0 {
		g.Until = now.Add(r.Cooldown)
	}
	return true
}

// present notes a hit of an absent_for rule, and reports whether it recovered.
func (t *timers) present(g *group, e *sinks.Event) bool {
	// Receivers pair absent and recovered by host, rule and group.
	if !slices.Contains(g.owner.GroupBy, "host") {
		e.Host = t.e.opts.Host
	}
	g.keep(&sinks.Event{Host: e.Host, Source: e.Source, Path: e.Path, Group: e.Group})
	recovered := g.Absent
	e.Kind, g.Absent = sinks.KindRecovered, false
	return recovered
}

func (g *group) storeKey() string {
	return fmt.Sprintf("%s%s/%016x", groupPrefix, g.owner.fingerprint, g.serial)
}

// update files a group that has changed.
func (t *timers) update(g *group) {
	if g.owner.AbsentFor == 0 && g.Until.IsZero() && len(g.Hits) == 0 {
		t.remove(g)
		return
	}
	t.changed[g.storeKey()] = g
	t.schedule(g)
}

func (t *timers) schedule(g *group) {
	switch g.due = g.deadline(); {
	case g.due.IsZero() && g.index >= 0:
		heap.Remove(&t.due, g.index)
	case g.due.IsZero():
	case g.index >= 0:
		heap.Fix(&t.due, g.index)
	default:
		heap.Push(&t.due, g)
	}
}

// drop ends a group, and sends the summary that it owes.
func (t *timers) drop(g *group, now time.Time) {
	if g.Count > 0 && g.Last != nil {
		t.send(g, sinks.KindSummary, now)
	}
	t.remove(g)
}

func (t *timers) remove(g *group) {
	if g.index >= 0 {
		heap.Remove(&t.due, g.index)
	}
	g.keep(nil)
	g.owner.idle.remove(g)
	delete(g.owner.groups, g.Key)
	t.changed[g.storeKey()] = nil
}

// send emits an event that time has caused, not a record.
func (t *timers) send(g *group, kind string, now time.Time) {
	e, to := *g.Last, g.Sinks
	e.ID, e.Time, e.Kind, e.Count = t.e.echoes.ID(hash(0, rand.Text())), now, kind, g.Count
	if r := g.owner.rule; r != nil {
		e.Rule, e.Severity, e.Labels, to = r.Name, r.Severity, r.Labels, r.Sinks
	}
	t.e.emitInOrder(&e, to)
}

func (t *timers) deadline() time.Time {
	if len(t.due) == 0 {
		return time.Time{}
	}
	return t.due[0].due
}

func (t *timers) tick(now time.Time) {
	for t.e.sentInTick < maxTickSize && len(t.due) > 0 && !now.Before(t.due[0].due) {
		if g := t.due[0]; g.owner.AbsentFor > 0 {
			t.send(g, sinks.KindAbsent, now)
			g.Absent = true
			t.update(g)
		} else {
			t.drop(g, now)
		}
	}
}

func (t *timers) resume(now time.Time) {
	for _, g := range slices.Clone(t.due) {
		if absentFor := g.owner.AbsentFor; absentFor > 0 {
			g.grace = now.Add(min(absentFor, backlogGrace))
			t.schedule(g)
		}
	}
}

func (t *timers) flush(now time.Time) {
	for _, g := range slices.Clone(t.due) {
		if g.Count > 0 {
			t.drop(g, now)
		}
	}
}

func (t *timers) checkpoints() []record.Checkpoint {
	checkpoints := make([]record.Checkpoint, 0, len(t.changed))
	for key, g := range t.changed {
		c := record.Checkpoint{Key: key}
		if g != nil {
			c.Value, _ = json.Marshal(g) // plain values cannot fail
		}
		checkpoints = append(checkpoints, c)
	}
	clear(t.changed)
	return checkpoints
}
