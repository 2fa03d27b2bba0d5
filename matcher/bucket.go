package matcher

import (
	"cmp"
	"math/bits"
	"slices"
)

// A bucket holds the patterns of a range of lengths, under one rolling hash.
//
// In base 256 modulo 2^64, the rolling hash of a window is the window itself:
// one load, and a mask. A random multiplier then spreads it over two tables.
// The filter is small enough for the cache, and rules out most positions. The
// hash set behind it names the patterns to verify.
type bucket struct {
	filter
	window int
	// shape and members are what it was built from. A large bucket keeps no members.
	shape   shape
	members []uint32
	// prefilter is nil where none would pay.
	prefilter *prefilter

	tagMultiplier uint64
	slotShift     uint
	// Slot i of the hash set holds entries[slots[i]:slots[i+1]].
	slots   []uint32
	entries []entry
	tries   []node
	// large says that the bucket does not fit in the second-level cache. It is
	// not tuned, because that would hold up a search for too long.
	large bool
}

// An entry says that a pattern has a window with this hash at this offset.
type entry struct {
	// pattern is the index of a pattern, or trieRoot and the index of a node.
	pattern uint32
	offset  uint16
	// tag has more bits of the hash, which spare most looks at the pattern.
	tag uint16
}

const (
	trieRoot = 1 << 31

	// More entries than this under one window become a trie.
	maxChain = 4
)

// newBucket avoids the windows that a sample of text has. That may be nil.
func newBucket(s shape, patterns []Pattern, members []uint32, sample []byte, opts options) *bucket {
	mask := ^uint64(0) >> (64 - 8*s.window)
	if slices.ContainsFunc(members, func(id uint32) bool { return patterns[id].IgnoreCase }) {
		mask &^= everyByte * caseBit
	}
	b := &bucket{
		filter:        newFilter(len(members)*s.stride, s.stride, mask, opts),
		window:        s.window,
		shape:         s,
		tagMultiplier: opts.multiplier(),
		large:         len(members) > 1<<14,
	}
	if !b.large {
		b.members = slices.Clone(members)
	}
	picker := newWindowPicker(b, patterns, members, sample)
	offsets := make([]uint16, len(members))
	for i, id := range members {
		offsets[i] = uint16(picker.pick(patterns[id].Text))
	}
	b.fill(patterns, members, offsets)
	b.replaceLongChains(patterns)
	switch {
	case s.atPivot:
		b.prefilter = newPivotPrefilter(b, patterns, members, offsets)
	case s.shuffle:
		b.prefilter = newWindowPrefilter(b, patterns, members, offsets)
	case b.level != portable:
		b.prefilter = newAlphabetPrefilter(b, patterns, members)
	}
	return b
}

func (b *bucket) slot(key uint64) uint64 { return key * b.multiplier >> (b.slotShift & 63) }
func (b *bucket) tag(key uint64) uint16  { return uint16(key * b.tagMultiplier >> 48) }

// fill enters every window, by a counting sort on its slot.
func (b *bucket) fill(patterns []Pattern, members []uint32, offsets []uint16) {
	keys := make([]uint64, 0, len(members)*b.stride)
	for i, id := range members {
		for step := range b.stride {
			keys = append(keys, load(patterns[id].Text, int(offsets[i])+step)&b.mask)
		}
	}
	size := bits.Len(uint(len(keys)))
	b.slotShift = uint(64 - size)
	b.slots = make([]uint32, 1<<size+1)
	for _, key := range keys {
		b.slots[b.slot(key)]++
		b.add(key)
	}
	for i := 1; i < len(b.slots); i++ {
		b.slots[i] += b.slots[i-1]
	}
	b.entries = make([]entry, len(keys))
	for i, id := range members {
		for step, key := range keys[i*b.stride:][:b.stride] {
			end := &b.slots[b.slot(key)]
			*end--
			b.entries[*end] = entry{pattern: id, offset: offsets[i] + uint16(step), tag: b.tag(key)}
		}
	}
}

// replaceLongChains replaces entries that share a window by a trie, so that no
// candidate walks a long chain.
func (b *bucket) replaceLongChains(patterns []Pattern) {
	kept := b.entries[:0]
	for i := range len(b.slots) - 1 {
		slot := b.entries[b.slots[i]:b.slots[i+1]]
		b.slots[i] = uint32(len(kept))
		if len(slot) <= maxChain {
			kept = append(kept, slot...)
			continue
		}
		// A trie compares in one way, so case sets its members apart too.
		group := func(e entry) int {
			if patterns[e.pattern].IgnoreCase {
				return -1 - int(e.tag)
			}
			return int(e.tag)
		}
		slices.SortFunc(slot, func(x, y entry) int { return cmp.Compare(group(x), group(y)) })
		for len(slot) > 0 {
			n := 1
			for n < len(slot) && group(slot[n]) == group(slot[0]) {
				n++
			}
			if n <= maxChain {
				kept = append(kept, slot[:n]...)
			} else {
				root := b.addTrie(patterns, slices.Clone(slot[:n]))
				kept = append(kept, entry{pattern: trieRoot | root, tag: slot[0].tag})
			}
			slot = slot[n:]
		}
	}
	b.slots[len(b.slots)-1] = uint32(len(kept))
	b.entries = kept
}
