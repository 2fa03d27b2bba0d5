package timed

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

const keyPrefix = "group/"

// storeKey names a group by a serial number, so that groups of one age lie
// together in the store.
func storeKey(fingerprint string, serial uint64) string {
	return fmt.Sprintf("%s%s/%016x", keyPrefix, fingerprint, serial)
}

func (t *Tracker) restore(saved map[string][]byte) {
	var groups []*group
	for key, value := range saved {
		rest, ok := strings.CutPrefix(key, keyPrefix)
		if !ok {
			continue
		}
		fingerprint, digits, _ := strings.Cut(rest, "/")
		serial, _ := strconv.ParseUint(digits, 16, 64)
		t.serial = max(t.serial, serial)
		g := &group{storeKey: key, owner: t.stateOf(fingerprint)}
		if json.Unmarshal(value, g) == nil {
			groups = append(groups, g)
		}
	}
	slices.SortFunc(groups, func(a, b *group) int { return a.Seen.Compare(b.Seen) })
	for _, g := range groups {
		g.owner.add(g)
		g.keep(g.Last)
	}
}

// EditKept passes on each event that is kept for later. edit reports whether it
// has changed the event, which then has to be stored again.
func (t *Tracker) EditKept(edit func(*event.Event) bool) {
	for _, state := range t.byFingerprint {
		for _, g := range state.groups {
			if g.Last != nil && edit(g.Last) {
				t.changed[g.storeKey] = g
			}
		}
	}
}

// Changes returns the number of checkpoints that are due.
func (t *Tracker) Changes() int { return len(t.changed) }

// Checkpoints returns what has changed since the last call.
func (t *Tracker) Checkpoints() []record.Checkpoint {
	checkpoints := make([]record.Checkpoint, 0, len(t.changed))
	for key, g := range t.changed {
		c := record.Checkpoint{Key: key}
		if g != nil {
			c.Value, _ = json.Marshal(g) // Plain values cannot fail.
		}
		checkpoints = append(checkpoints, c)
	}
	clear(t.changed)
	return checkpoints
}
