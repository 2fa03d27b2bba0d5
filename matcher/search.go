package matcher

import "math/bits"

const (
	// chunkSize is how much text is filtered before its candidates are
	// verified. All buckets see a chunk while it is in the first-level cache.
	chunkSize = 8 << 10

	// unit is the text that fills one word of marks at the widest stride.
	unit = 64 * maxStride
)

// A search is one run of an engine over one text. It lives on the stack.
type search struct {
	text     []byte
	patterns []Pattern
	stats    *Stats
	yield    func(Match) bool
	stopped  bool
	memory   compareMemory
	marks    [chunkSize / 64]uint64
}

// search returns false if yield did.
func (e *engine) search(text []byte, stats *Stats, yield func(Match) bool) bool {
	s := search{text: text, patterns: e.patterns, stats: stats, yield: yield}
	base := 0
	for len(text)-base >= unit+overread && !s.stopped {
		size := min(chunkSize, (len(text)-base-overread)/unit*unit)
		for _, b := range e.buckets {
			s.chunk(b, text[base:], base, size)
		}
		base += size
	}
	// The kernels read ahead, so they get the end of the text as a padded copy.
	var padded [2*unit + overread]byte
	if size := copy(padded[:], text[base:]); size > 0 && !s.stopped {
		for _, b := range e.buckets {
			s.chunk(b, padded[:], base, size)
		}
	}
	return !s.stopped
}

// chunk searches one bucket at size positions from base on. Their bytes are in
// view, with room for the kernels to read ahead.
func (s *search) chunk(b *bucket, view []byte, base, size int) {
	if p := b.prefilter; p != nil {
		marks := s.marks[:(size+63)/64]
		p.mark(view, marks)
		if p.run > 0 {
			p.keepRuns(marks, b.window, b.stride)
		}
		// Text that defeats the prefilter is cheaper to hash outright.
		const crowded = 6
		if count(marks)*crowded*b.stride <= size {
			s.probeAll(b, view, marks, base, 1)
			return
		}
	}
	span := 64 * b.stride
	marks := s.marks[:(size+span-1)/span]
	b.mark(view, marks)
	s.probeAll(b, view, marks, base, b.stride)
}

func count(marks []uint64) int {
	n := 0
	for _, m := range marks {
		n += bits.OnesCount64(m)
	}
	return n
}

// probeAll looks up the marked windows, which lie step bytes apart.
func (s *search) probeAll(b *bucket, view []byte, marks []uint64, base, step int) {
	for i, m := range marks {
		for ; m != 0; m &= m - 1 {
			at := (i*64 + bits.TrailingZeros64(m)) * step
			if key := load8(view[at:]) & b.mask; b.has(key) {
				s.candidate(b, key, base+at)
			}
		}
	}
}

// candidate verifies the patterns that have the window at anchor.
func (s *search) candidate(b *bucket, key uint64, anchor int) {
	if s.stopped || anchor+b.window > len(s.text) {
		return
	}
	slot, tag, found := b.slot(key), b.tag(key), false
	for _, e := range b.entries[b.slots[slot]:b.slots[slot+1]] {
		if e.tag != tag {
			continue
		}
		if e.pattern&trieRoot != 0 {
			found = s.walk(b, e.pattern&^trieRoot, anchor) || found
			continue
		}
		start, size := anchor-int(e.offset), len(s.patterns[e.pattern].Text)
		if start >= 0 && start+size <= len(s.text) && s.equal(e.pattern, 0, size, start) {
			found = true
			s.report(e.pattern, start)
		}
	}
	s.stats.Candidates++
	if !found {
		s.stats.Spurious++
	}
}

// report hands over an occurrence whose bytes have been verified.
func (s *search) report(id uint32, start int) {
	p := &s.patterns[id]
	end := start + len(p.Text)
	if s.stopped || p.WholeWord && !standsAlone(s.text, start, end) {
		return
	}
	s.stats.Hits++
	s.stopped = !s.yield(Match{Pattern: int(id), Start: start, End: end})
}
