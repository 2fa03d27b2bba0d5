package timed

import (
	"container/list"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/sinks/event"
)

const (
	// maxTallies bounds a group's memory. Up to this threshold the window is exact.
	// Above it, hits share a tally for up to this fraction of the window.
	maxTallies = 128

	// A rule keeps whole last events up to maxKeptSize in all, and from then on
	// only shortLineSize bytes of each line.
	maxKeptSize   = 32 << 20
	shortLineSize = 512
)

// A group is the state of one rule for one value of its group_by. Its exported
// fields are the stored format.
type group struct {
	// Key is from [GroupKey].
	Key string `json:"key"`
	// Seen is the time of the last hit.
	Seen time.Time `json:"seen"`
	// Hits are those within the window, oldest first.
	Hits []tally `json:"hits,omitempty"`
	// Until ends the cooldown, in which Count hits have been held back.
	Until time.Time `json:"until,omitzero"`
	Count int64     `json:"count,omitempty"`
	// Last is what its summary or absent event is made of, and Sinks is where
	// that goes if the rule is gone by then.
	Last  *event.Event `json:"last,omitempty"`
	Sinks []string     `json:"sinks,omitempty"`
	// Absent is set from an absent event until the next hit.
	Absent bool `json:"absent,omitempty"`

	owner    *ruleState
	storeKey string
	// keptSize is about the number of bytes in Last.
	keptSize int
	// graceUntil is the earliest time at which the group may be called absent.
	graceUntil time.Time
	// due is the deadline by which the group is ordered in the heap.
	due       time.Time
	heapIndex int
	listEntry *list.Element
}

// A tally is a number of hits at one time, in Unix nanoseconds.
type tally struct {
	At int64 `json:"at"`
	N  int64 `json:"n"`
}

func (g *group) inCooldown() bool { return !g.Until.IsZero() }

// countHit adds a hit, and returns the number of hits within the window.
func (g *group) countHit(now time.Time, window time.Duration, threshold int) int64 {
	var grain int64
	if threshold > maxTallies {
		grain = int64(window) / maxTallies
	}
	at := now.UnixNano()
	for len(g.Hits) > 0 && at-g.Hits[0].At > int64(window) {
		g.Hits = g.Hits[1:]
	}
	if n := len(g.Hits); n == 0 || at-g.Hits[n-1].At > grain {
		g.Hits = append(g.Hits, tally{At: at})
	}
	g.Hits[len(g.Hits)-1].N++
	var total int64
	for _, t := range g.Hits {
		total += t.N
	}
	return total
}

// keep makes e, which may be nil, the group's last event. It is cut down if the
// rule keeps much already.
func (g *group) keep(e *event.Event) {
	g.owner.keptSize -= g.keptSize
	g.keptSize = 0
	g.Last = e
	if e == nil {
		return
	}
	if g.owner.keptSize > maxKeptSize {
		shorten(e)
	}
	cloneStrings(e)
	g.keptSize = sizeOf(e)
	g.owner.keptSize += g.keptSize
}

// shorten leaves an event only a short line and its first match.
func shorten(e *event.Event) {
	e.Cut(shortLineSize)
	e.MoreMatches = e.MoreMatches || len(e.Matches) > 1
	e.Fields = nil
	e.Matches = slices.DeleteFunc(e.Matches[:min(1, len(e.Matches))], func(m event.Match) bool { return m.Field != "" })
}

func sizeOf(e *event.Event) int {
	const matchOverhead, fieldOverhead = 48, 64
	size := len(e.Line) + len(e.Host) + len(e.Path)
	for _, m := range e.Matches {
		size += matchOverhead + len(m.Pattern)
	}
	for name, value := range e.Fields {
		size += fieldOverhead + len(name) + len(value)
	}
	return size
}

// cloneStrings copies the strings of an event that may be slices of much larger
// ones, such as a journal entry or a pattern list, and would keep those in memory.
func cloneStrings(e *event.Event) {
	e.Host = strings.Clone(e.Host)
	e.Path = strings.Clone(e.Path)
	e.Matches = slices.Clone(e.Matches)
	for i := range e.Matches {
		e.Matches[i].Pattern = strings.Clone(e.Matches[i].Pattern)
	}
	if e.Fields == nil {
		return
	}
	fields := make(map[string]string, len(e.Fields))
	for name, value := range e.Fields {
		fields[strings.Clone(name)] = strings.Clone(value)
	}
	e.Fields = fields
}
