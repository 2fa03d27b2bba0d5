package timed

import (
	"container/heap"
	"time"
)

// A dueKind says which clock a deadline is on.
type dueKind int

const (
	byWall dueKind = iota
	byLog
	dueKinds
)

// A dueHeap orders groups by one kind of deadline. It implements [heap.Interface].
type dueHeap struct {
	kind   dueKind
	groups []*group
}

// first returns the group that is due first, or nil.
func (h *dueHeap) first() *group {
	if len(h.groups) == 0 {
		return nil
	}
	return h.groups[0]
}

// schedule puts a group where its deadline belongs. The zero time takes it out.
func (h *dueHeap) schedule(g *group, due time.Time) {
	wasIn := !g.due[h.kind].IsZero()
	switch {
	case wasIn && due.IsZero():
		heap.Remove(h, g.heapIndex[h.kind])
		g.due[h.kind] = due
	case wasIn:
		g.due[h.kind] = due
		heap.Fix(h, g.heapIndex[h.kind])
	case !due.IsZero():
		g.due[h.kind] = due
		heap.Push(h, g)
	}
}

func (h *dueHeap) Len() int { return len(h.groups) }

// Less breaks a tie by age, so that a replay prints the same each time.
func (h *dueHeap) Less(i, j int) bool {
	a, b := h.groups[i], h.groups[j]
	if order := a.due[h.kind].Compare(b.due[h.kind]); order != 0 {
		return order < 0
	}
	return a.serial < b.serial
}

func (h *dueHeap) Swap(i, j int) {
	h.groups[i], h.groups[j] = h.groups[j], h.groups[i]
	h.groups[i].heapIndex[h.kind] = i
	h.groups[j].heapIndex[h.kind] = j
}

func (h *dueHeap) Push(x any) {
	g := x.(*group)
	g.heapIndex[h.kind] = len(h.groups)
	h.groups = append(h.groups, g)
}

func (h *dueHeap) Pop() any {
	last := len(h.groups) - 1
	g := h.groups[last]
	h.groups[last] = nil
	h.groups = h.groups[:last]
	return g
}
