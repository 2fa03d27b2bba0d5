package mute

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/deadline"
	"github.com/logkarp/logkarp/internal/nameglob"
	"github.com/logkarp/logkarp/sinks/event"
)

const (
	maxMutes = 1000
	// maxOpenAlerts bounds those that one mute keeps. Further ones are only counted.
	maxOpenAlerts = 1000
	// maxKeptSize is about the most bytes of each event that is kept.
	maxKeptSize = 4 << 10
)

// A Table holds the mutes of one daemon. It is used by one goroutine.
type Table struct {
	entries []*entry
	changed bool
}

// An entry is a mute, and what it has held back. Its exported fields are the stored format.
type entry struct {
	Mute
	// Summaries has, for each rule, its last event with the count of all.
	Summaries map[string]*kept `json:"summaries,omitempty"`
	// Open has the alerts that have not recovered, by their [event.Event.AlertKey].
	Open map[string]*kept `json:"open,omitempty"`
}

type kept struct {
	Event *event.Event `json:"event"`
	Sinks []string     `json:"sinks,omitempty"`
}

// Restore returns the table of an earlier [Table.Checkpoint], which may be nil.
func Restore(checkpoint []byte) *Table {
	t := new(Table)
	_ = json.Unmarshal(checkpoint, &t.entries) // Without one, nothing is muted.
	return t
}

// Checkpoint returns the table, if it has changed since the last call. The value is nil if there is no mute.
func (t *Table) Checkpoint() (value []byte, changed bool) {
	changed = t.changed
	t.changed = false
	if changed && len(t.entries) > 0 {
		value, _ = json.Marshal(t.entries) // Plain values cannot fail.
	}
	return value, changed
}

// List returns the mutes that have not ended, the one that ends first in front.
func (t *Table) List(now time.Time) []Mute {
	mutes := []Mute{}
	for _, m := range t.entries {
		if now.Before(m.Until) {
			mutes = append(mutes, m.Mute)
		}
	}
	slices.SortStableFunc(mutes, func(a, b Mute) int { return a.Until.Compare(b.Until) })
	return mutes
}

// Set adds a mute. One with the same rule and group gets the new end, and keeps its count.
func (t *Table) Set(m Mute) error {
	t.changed = true
	for _, old := range t.entries {
		if old.hasSameScope(&m) {
			old.Until = m.Until
			old.Reason = cmp.Or(m.Reason, old.Reason)
			return nil
		}
	}
	if len(t.entries) == maxMutes {
		return errors.New("there are too many mutes: lift some, or use a glob")
	}
	m.Hits = 0
	t.entries = append(t.entries, &entry{Mute: m})
	return nil
}

// Lift ends the mutes that a glob matches, and returns their number. With a group
// that is not nil, it ends only the one with exactly this rule and group.
func (t *Table) Lift(rule string, group map[string]string, now time.Time) (lifted int) {
	for _, m := range t.entries {
		isMeant := group == nil && nameglob.Matches(rule, m.Rule) || m.hasSameScope(&Mute{Rule: rule, Group: group})
		if isMeant && now.Before(m.Until) {
			m.Until = now
			t.changed = true
			lifted++
		}
	}
	return lifted
}

// Hold reports whether an event for some sinks is muted, and counts it if so.
func (t *Table) Hold(e *event.Event, sinks []string, now time.Time) bool {
	for _, m := range t.entries {
		if m.hold(e, sinks, now) {
			t.changed = true
			return true
		}
	}
	return false
}

func (m *entry) hold(e *event.Event, sinks []string, now time.Time) bool {
	switch {
	case e.Kind == event.KindRecovered:
		if m.Open[e.AlertKey()] == nil {
			return false
		}
		delete(m.Open, e.AlertKey())
	case !m.covers(e, now):
		return false
	case e.OpensAlert() && len(m.Open) < maxOpenAlerts:
		put(&m.Open, e.AlertKey(), keep(e, sinks))
		return true
	}
	hits := max(1, e.Count)
	m.Hits += hits
	summary := keep(e, sinks)
	summary.Event.Count = hits
	if earlier := m.Summaries[e.Rule]; earlier != nil {
		summary.Event.Count += earlier.Event.Count
	}
	put(&m.Summaries, e.Rule, summary)
	return true
}

func put(into *map[string]*kept, key string, value *kept) {
	if *into == nil {
		*into = map[string]*kept{}
	}
	(*into)[key] = value
}

// keep returns a copy of an event, with no context and a short line.
func keep(e *event.Event, sinks []string) *kept {
	short := *e
	short.Before, short.After = nil, nil
	short.Cut(maxKeptSize)
	return &kept{Event: &short, Sinks: sinks}
}

// Deadline returns when the first mute ends, or the zero time.
func (t *Table) Deadline() (first time.Time) {
	for _, m := range t.entries {
		first = deadline.Earlier(first, m.Until)
	}
	return first
}

// Expire removes the mutes that have ended, and passes on what they owe. Those events have no id yet.
func (t *Table) Expire(now time.Time, send func(e *event.Event, sinks []string)) {
	var ended []*entry
	t.entries = slices.DeleteFunc(t.entries, func(m *entry) bool {
		if now.Before(m.Until) {
			return false
		}
		ended = append(ended, m)
		return true
	})
	for _, m := range ended {
		t.changed = true
		for _, owed := range m.owed() {
			owed.Event.ID = ""
			owed.Event.Time = now
			send(owed.Event, owed.Sinks)
		}
	}
}

// owed returns one summary for each rule, and then the alerts that are still open.
func (m *entry) owed() (all []*kept) {
	for _, rule := range slices.Sorted(maps.Keys(m.Summaries)) {
		summary := m.Summaries[rule]
		summary.Event.Kind = event.KindSummary
		// The last event's own group would seem to be that of all.
		summary.Event.Group = map[string]string{SummaryName: summaryValue}
		maps.Copy(summary.Event.Group, m.Group)
		all = append(all, summary)
	}
	for _, key := range slices.Sorted(maps.Keys(m.Open)) {
		all = append(all, m.Open[key])
	}
	return all
}

// DropOpenAlerts forgets the held alerts of the rules that can no longer recover.
// Sent at the mute's end, they would stay open for ever.
func (t *Table) DropOpenAlerts(canRecover func(rule string) bool) {
	for _, m := range t.entries {
		for key, alert := range m.Open {
			if !alert.Event.IsAboutLogkarp() && !canRecover(alert.Event.Rule) {
				delete(m.Open, key)
				t.changed = true
			}
		}
	}
}

// EditKept passes on each event that is kept for later. edit reports whether it has changed the event.
func (t *Table) EditKept(edit func(*event.Event) bool) {
	for _, m := range t.entries {
		for _, events := range []map[string]*kept{m.Summaries, m.Open} {
			for _, k := range events {
				t.changed = edit(k.Event) || t.changed
			}
		}
	}
}
