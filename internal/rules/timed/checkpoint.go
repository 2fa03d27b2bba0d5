package timed

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	groupPrefix = "group/"
	clockPrefix = "clock/"
)

// storeKey names a group by a serial number, so that groups of one age lie
// together in the store.
func storeKey(fingerprint string, serial uint64) string {
	return fmt.Sprintf("%s%s/%016x", groupPrefix, fingerprint, serial)
}

func (t *Tracker) restoreClocks(saved map[string][]byte) {
	for key, value := range saved {
		if log, ok := strings.CutPrefix(key, clockPrefix); ok {
			c := newClock(log)
			if json.Unmarshal(value, c) == nil {
				t.clocks[log] = c
			}
		}
	}
	// A sweep has to wait until the groups have said which clocks they wait on.
	t.sweepClocksAt = len(t.clocks) + 1
}

func (t *Tracker) restoreGroups(saved map[string][]byte) {
	var groups []*group
	for key, value := range saved {
		rest, ok := strings.CutPrefix(key, groupPrefix)
		if !ok {
			continue
		}
		fingerprint, digits, _ := strings.Cut(rest, "/")
		serial, _ := strconv.ParseUint(digits, 16, 64)
		t.serial = max(t.serial, serial)
		g := &group{serial: serial, storeKey: key, owner: t.stateOf(fingerprint)}
		if json.Unmarshal(value, g) == nil {
			groups = append(groups, g)
		}
	}
	slices.SortFunc(groups, func(a, b *group) int { return cmp.Or(a.Seen.Compare(b.Seen), cmp.Compare(a.serial, b.serial)) })
	for _, g := range groups {
		g.owner.add(g)
		g.measure()
	}
}

// EditKept passes on each event that is kept for later. edit reports whether it
// has changed the event, which then has to be stored again.
func (t *Tracker) EditKept(edit func(*event.Event) bool) {
	for _, state := range t.byFingerprint {
		for _, g := range state.groups {
			precursor := &event.Event{Line: g.PrecursorLine, Truncated: true}
			for _, e := range append(g.keptEvents(), precursor) {
				if edit(e) {
					t.changed[g.storeKey] = g
				}
			}
			g.PrecursorLine = precursor.Line
		}
	}
}

// Changes returns the number of checkpoints that are due.
func (t *Tracker) Changes() int { return len(t.changed) + len(t.changedClocks) }

// Checkpoints returns what has changed since the last call.
func (t *Tracker) Checkpoints() []record.Checkpoint {
	checkpoints := make([]record.Checkpoint, 0, t.Changes())
	for key, g := range t.changed {
		checkpoints = append(checkpoints, checkpointOf(key, g))
	}
	for log, c := range t.changedClocks {
		checkpoints = append(checkpoints, checkpointOf(clockPrefix+log, c))
	}
	t.DiscardChanges()
	return checkpoints
}

// DiscardChanges takes the place of Checkpoints where nothing is stored.
func (t *Tracker) DiscardChanges() {
	clear(t.changed)
	clear(t.changedClocks)
}

// checkpointOf stores a value, or deletes its key if it is nil.
func checkpointOf[T group | Clock](key string, value *T) record.Checkpoint {
	c := record.Checkpoint{Key: key}
	if value != nil {
		c.Value, _ = json.Marshal(value) // Plain values cannot fail.
	}
	return c
}
