package matcher

import (
	"cmp"
	"slices"
)

// A node belongs to a trie of patterns that share a window. They have it at
// different offsets, so the trie grows from that anchor in both directions.
// Walking it takes time for the bytes that match, not for the patterns that
// share them.
//
// Positions in a node are relative to the anchor.
type node struct {
	// Every pattern from here down equals sample on [from, to). The node's
	// ancestors have verified [doneFrom, doneTo) of that.
	sample           entry
	from, to         int32
	doneFrom, doneTo int32

	// ends holds the patterns that are exactly [from, to).
	ends []entry

	// The byte at fork leads to a child. Patterns that do not reach as far
	// as fork go on in rest, which is 0 where there are none.
	fork   int32
	rest   uint32
	labels string
	// children is the index of the first child. There is one for each label.
	children uint32
}

// A trieBuilder builds one trie, without recursion: a trie can be as deep as
// a pattern is long.
type trieBuilder struct {
	b        *bucket
	patterns []Pattern
	todo     []trieTask
}

// A trieTask is a node still to be built, whose members agree on [from, to).
type trieTask struct {
	node     uint32
	members  []entry
	from, to int32
}

func (b *bucket) addTrie(patterns []Pattern, members []entry) uint32 {
	t := trieBuilder{b: b, patterns: patterns}
	root := t.reserve(members, 0, 0)
	for len(t.todo) > 0 {
		task := t.todo[len(t.todo)-1]
		t.todo = t.todo[:len(t.todo)-1]
		built := t.build(task)
		b.tries[task.node] = built
	}
	return root
}

func (t *trieBuilder) reserve(members []entry, from, to int32) uint32 {
	index := uint32(len(t.b.tries))
	t.b.tries = append(t.b.tries, node{})
	t.todo = append(t.todo, trieTask{index, members, from, to})
	return index
}

// at returns the member's byte at a position, or -1 outside of it.
func (t *trieBuilder) at(e entry, pos int32) int {
	p := &t.patterns[e.pattern]
	i := int(e.offset) + int(pos)
	switch {
	case i < 0 || i >= len(p.Text):
		return -1
	case p.IgnoreCase:
		return int(lower(p.Text[i]))
	default:
		return int(p.Text[i])
	}
}

// compareAt says whether all members reach a position, and whether those that do
// have no byte, one byte or several different ones there.
func (t *trieBuilder) compareAt(members []entry, pos int32) (all bool, variety int) {
	all = true
	first := -1
	for _, e := range members {
		switch c := t.at(e, pos); {
		case c < 0:
			all = false
		case first < 0:
			first = c
			variety = 1
		case c != first:
			return false, 2
		}
	}
	return all, variety
}

// extend moves from pos by step for as long as all members agree.
func (t *trieBuilder) extend(members []entry, pos, step int32) (stop int32, variety int) {
	for ; ; pos += step {
		if all, variety := t.compareAt(members, pos); !all {
			return pos, variety
		}
	}
}

// build makes the node of a task, and reserves a node for each way on from it.
func (t *trieBuilder) build(task trieTask) node {
	members := task.members
	left, leftVariety := t.extend(members, task.from-1, -1)
	right, rightVariety := t.extend(members, task.to, 1)
	n := node{sample: members[0], from: left + 1, to: right, doneFrom: task.from, doneTo: task.to}

	// Forking where bytes differ rules out more than forking where lengths do.
	n.fork = right
	from, to := n.from, n.to+1
	if leftVariety > rightVariety {
		n.fork = left
		from, to = n.from-1, n.to
	}
	// A member goes on by its byte at the fork. If it has none, it has either ended
	// on both sides, or is short on this one.
	const ended, short = -2, -1
	way := func(e entry) int {
		c := t.at(e, n.fork)
		if c < 0 && t.at(e, left) < 0 && t.at(e, right) < 0 {
			return ended
		}
		return c
	}
	slices.SortFunc(members, func(x, y entry) int { return cmp.Compare(way(x), way(y)) })

	var labels []byte
	for len(members) > 0 {
		c := way(members[0])
		size := 1
		for size < len(members) && way(members[size]) == c {
			size++
		}
		switch c {
		case ended:
			n.ends = members[:size]
		case short:
			n.rest = t.reserve(members[:size], n.from, n.to)
		default:
			if child := t.reserve(members[:size], from, to); labels == nil {
				n.children = child
			}
			labels = append(labels, byte(c))
		}
		members = members[size:]
	}
	n.labels = string(labels)
	return n
}

// walk reports the patterns of a trie that occur around anchor, and says
// whether there were any.
func (s *search) walk(b *bucket, index uint32, anchor int) (found bool) {
	for !s.stopped {
		n := &b.tries[index]
		if !s.enters(n, anchor) {
			break
		}
		for _, e := range n.ends {
			found = true
			s.report(e.pattern, anchor+int(n.from))
		}
		if n.rest != 0 && s.walk(b, n.rest, anchor) {
			found = true
		}
		at := anchor + int(n.fork)
		if at < 0 || at >= len(s.text) {
			break
		}
		c := s.text[at]
		if s.patterns[n.sample.pattern].IgnoreCase {
			c = lower(c)
		}
		child := 0
		for child < len(n.labels) && n.labels[child] != c {
			child++
		}
		if child == len(n.labels) {
			break
		}
		index = n.children + uint32(child)
	}
	return found
}

// enters verifies the bytes that a node adds on both sides, the fewer first.
func (s *search) enters(n *node, anchor int) bool {
	if anchor+int(n.from) < 0 || anchor+int(n.to) > len(s.text) {
		return false
	}
	offset := int(n.sample.offset)
	equal := func(from, to int32) bool {
		return from == to || s.equal(n.sample.pattern, offset+int(from), offset+int(to), anchor+int(from))
	}
	if n.doneFrom-n.from < n.to-n.doneTo {
		return equal(n.from, n.doneFrom) && equal(n.doneTo, n.to)
	}
	return equal(n.doneTo, n.to) && equal(n.from, n.doneFrom)
}
