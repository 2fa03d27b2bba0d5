package timed

import (
	"container/heap"
	"slices"
	"time"

	"github.com/logkarp/logkarp/sinks/event"
)

// backlogGrace is how long after a start or a pause nothing is absent.
const backlogGrace = 5 * time.Second

// Deadline returns when [Tracker.Expire] next has work, or the zero time.
func (t *Tracker) Deadline() time.Time {
	if len(t.due) == 0 {
		return time.Time{}
	}
	return t.due[0].due
}

// Expire handles the group whose deadline passed first. It returns false if no
// deadline has passed.
func (t *Tracker) Expire(now time.Time) bool {
	if len(t.due) == 0 || now.Before(t.due[0].due) {
		return false
	}
	g := t.due[0]
	if g.owner.rule.AbsentFor == 0 {
		t.end(g, now)
		return true
	}
	t.send(g, event.KindAbsent, now)
	g.Absent = true
	t.update(g)
	return true
}

// Resume is called after a time in which nothing was read. It gives the backlog
// a moment to show a hit before a group is called absent.
func (t *Tracker) Resume(now time.Time) {
	for _, g := range slices.Clone(t.due) {
		if absentFor := g.owner.rule.AbsentFor; absentFor > 0 {
			g.graceUntil = now.Add(min(absentFor, backlogGrace))
			t.due.schedule(g)
		}
	}
}

// Flush sends every summary that is owed, without waiting for its cooldown to end.
func (t *Tracker) Flush(now time.Time) {
	for _, g := range slices.Clone(t.due) {
		if g.Count > 0 {
			t.end(g, now)
		}
	}
}

// deadline returns when time alone changes the group, or the zero time.
func (g *group) deadline() time.Time {
	switch r := g.owner.rule; {
	case r == nil, r.AbsentFor > 0 && g.Absent:
		return time.Time{}
	case r.AbsentFor > 0 && g.graceUntil.After(g.Seen.Add(r.AbsentFor)):
		return g.graceUntil
	case r.AbsentFor > 0:
		return g.Seen.Add(r.AbsentFor)
	case g.inCooldown():
		return g.Until
	default:
		return g.Seen.Add(r.Window + 1) // By then its last hit has left the window.
	}
}

// notInHeap is the heapIndex of a group that has no deadline.
const notInHeap = -1

// A dueHeap orders groups by their deadlines. It implements [heap.Interface].
type dueHeap []*group

// schedule puts a group where its deadline now belongs.
func (h *dueHeap) schedule(g *group) {
	g.due = g.deadline()
	switch {
	case g.due.IsZero():
		h.remove(g)
	case g.heapIndex == notInHeap:
		heap.Push(h, g)
	default:
		heap.Fix(h, g.heapIndex)
	}
}

func (h *dueHeap) remove(g *group) {
	if g.heapIndex != notInHeap {
		heap.Remove(h, g.heapIndex)
	}
}

func (h dueHeap) Len() int           { return len(h) }
func (h dueHeap) Less(i, j int) bool { return h[i].due.Before(h[j].due) }

func (h dueHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].heapIndex, h[j].heapIndex = i, j
}

func (h *dueHeap) Push(x any) {
	g := x.(*group)
	g.heapIndex = len(*h)
	*h = append(*h, g)
}

func (h *dueHeap) Pop() any {
	last := len(*h) - 1
	g := (*h)[last]
	g.heapIndex = notInHeap
	(*h)[last] = nil
	*h = (*h)[:last]
	return g
}
