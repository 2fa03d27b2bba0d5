package rules

import (
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/sinks"
)

// A group is the state of one rule for one value of its group_by.
type group struct {
	Key  string    `json:"key"`  // a digest of its values
	Seen time.Time `json:"seen"` // its last hit
	// Hits are those within the window, oldest first.
	Hits []tally `json:"hits,omitempty"`
	// Until ends the cooldown, in which Count hits have been held back.
	Until time.Time `json:"until,omitzero"`
	Count int64     `json:"count,omitempty"`
	// Last is what its summary or absent event is made of, and Sinks is where
	// that goes if the rule is gone by then.
	Last   *sinks.Event `json:"last,omitempty"`
	Sinks  []string     `json:"sinks,omitempty"`
	Absent bool         `json:"absent,omitempty"`

	// serial is its name in the store, where groups of one age then lie together.
	serial       uint64
	owner        *timedRule
	held         int // bytes of Last
	grace, due   time.Time
	index        int // in the heap, or -1
	older, newer *group
}

// A tally is a number of hits at one time, in Unix nanoseconds.
type tally struct {
	At int64 `json:"at"`
	N  int64 `json:"n"`
}

// maxTallies bounds a group's memory. Up to this threshold the window is exact.
// Above it, hits share a tally for up to this fraction of the window.
const maxTallies = 128

// count adds a hit, and returns the number within the window.
func (g *group) count(now time.Time, window time.Duration, threshold int) int64 {
	at, grain := now.UnixNano(), int64(0)
	if threshold > maxTallies {
		grain = int64(window) / maxTallies
	}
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

// deadline returns when time alone changes the group, or the zero time.
func (g *group) deadline() time.Time {
	switch r := g.owner; {
	case r.AbsentFor > 0 && g.Absent:
		return time.Time{}
	case r.AbsentFor > 0 && g.grace.After(g.Seen.Add(r.AbsentFor)):
		return g.grace
	case r.AbsentFor > 0:
		return g.Seen.Add(r.AbsentFor)
	case !g.Until.IsZero():
		return g.Until
	default:
		return g.Seen.Add(r.Window + 1) // when its last hit has left the window
	}
}

// keep makes e the group's Last, cut down if the rule holds much already.
func (g *group) keep(e *sinks.Event) {
	g.owner.held -= g.held
	if g.Last, g.held = e, 0; e == nil {
		return
	}
	if g.owner.held > heldBudget {
		e.Cut(shortLine)
		e.MoreMatches = e.MoreMatches || len(e.Matches) > 1
		e.Fields = nil
		e.Matches = slices.DeleteFunc(e.Matches[:min(1, len(e.Matches))], func(m sinks.Match) bool { return m.Field != "" })
	}
	detach(e)
	const matchSize, fieldSize = 48, 64
	g.held = len(e.Line) + len(e.Host) + len(e.Path)
	for _, m := range e.Matches {
		g.held += matchSize + len(m.Pattern)
	}
	for name, value := range e.Fields {
		g.held += fieldSize + len(name) + len(value)
	}
	g.owner.held += g.held
}

// detach copies the strings of an event that may be slices of much larger ones,
// such as a journal entry or a pattern list, and would keep those in memory.
func detach(e *sinks.Event) {
	e.Host, e.Path = strings.Clone(e.Host), strings.Clone(e.Path)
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

// A groupList orders groups by their last hit.
type groupList struct{ oldest, newest *group }

func (l *groupList) touch(g *group) {
	l.remove(g)
	if g.older, l.newest = l.newest, g; g.older != nil {
		g.older.newer = g
	} else {
		l.oldest = g
	}
}

func (l *groupList) remove(g *group) {
	if g.older != nil {
		g.older.newer = g.newer
	} else if l.oldest == g {
		l.oldest = g.newer
	}
	if g.newer != nil {
		g.newer.older = g.older
	} else if l.newest == g {
		l.newest = g.older
	}
	g.older, g.newer = nil, nil
}

// A groupHeap orders groups by when they are due, for container/heap.
type groupHeap []*group

func (h groupHeap) Len() int           { return len(h) }
func (h groupHeap) Less(i, j int) bool { return h[i].due.Before(h[j].due) }

func (h groupHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *groupHeap) Push(x any) {
	g, _ := x.(*group)
	g.index, *h = len(*h), append(*h, g)
}

func (h *groupHeap) Pop() any {
	last := len(*h) - 1
	g := (*h)[last]
	g.index, (*h)[last], *h = -1, nil, (*h)[:last]
	return g
}
