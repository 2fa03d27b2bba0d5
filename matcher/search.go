package matcher

import "math/bits"

const (
	// chunkSize is how much text is filtered before its candidates are
	// verified. All buckets see a chunk while it is in the first-level cache.
	chunkSize = 8 << 10

	// wordSpan is the text that fills one word of marks at the widest stride.
	wordSpan = 64 * maxStride
)

// A tally is what one call of [Matcher.Each] has counted.
type tally struct {
	Stats
	// tunable counts the spurious candidates that other windows might have avoided.
	tunable int
}

// A search is one run of an engine over one text. It lives on the stack.
type search struct {
	text []byte
	// Only the occurrences that start in text[from:to] are reported.
	from, to int
	patterns []Pattern
	stats    *tally
	yield    func(Match) bool
	stopped  bool
	memory   compareMemory

	// marks has a bit for each probe of the current chunk that passed a filter.
	marks [chunkSize / 64]uint64
	// used holds the indexes of the words of marks that are not zero.
	used [256]uint8
	// batch holds the positions that are about to be verified.
	batch [128]uint16
	// touched keeps the compiler from dropping the loads of prefetch.
	touched byte
}

// search passes each occurrence that starts in text[from:to] to yield. It returns false if yield did.
func (e *engine) search(text []byte, from, to int, stats *tally, yield func(Match) bool) bool {
	s := search{text: text, from: from, to: to, patterns: e.patterns, stats: stats, yield: yield}
	text = text[:min(len(text), to+e.longest)]
	base := from
	for len(text)-base >= wordSpan+overread && !s.stopped {
		size := min(chunkSize, (len(text)-base-overread)/wordSpan*wordSpan)
		for _, b := range e.buckets {
			s.chunk(b, text[base:], base, size)
		}
		base += size
	}
	// The kernels read ahead, so they get the end of the text as a padded copy.
	var padded [2*wordSpan + overread]byte
	size := copy(padded[:], text[base:])
	if size > 0 && !s.stopped {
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
		p.mark(view[p.offset:], marks)
		if p.run > 0 {
			p.keepRuns(marks, b.window, b.stride)
		}
		// Text that defeats the prefilter is cheaper to hash outright.
		const crowded = 6
		if used, count := s.markedWords(marks); count*crowded*b.stride <= size {
			s.probeAll(b, view, used, base, 1)
			return
		}
	}
	span := 64 * b.stride
	marks := s.marks[:(size+span-1)/span]
	b.mark(view, marks)
	used, _ := s.markedWords(marks)
	s.probeAll(b, view, used, base, b.stride)
}

// markedWords lists the words that have marks, and counts the marks. It does not
// branch on a word, because where the marks are is what no CPU can predict.
func (s *search) markedWords(marks []uint64) (used []uint8, count int) {
	var all uint64
	for rest := marks; len(rest) >= 8 && all == 0; rest = rest[8:] {
		all = rest[0] | rest[1] | rest[2] | rest[3] | rest[4] | rest[5] | rest[6] | rest[7]
	}
	if all == 0 && len(marks)%8 == 0 {
		return nil, 0
	}
	n := uint8(0)
	for i, m := range marks {
		s.used[n] = uint8(i)
		n += uint8((m | -m) >> 63)
	}
	for _, i := range s.used[:n] {
		count += bits.OnesCount64(marks[i])
	}
	return s.used[:n], count
}

// probeAll looks up the marked windows, which lie step bytes apart. They go
// through in batches, stage by stage, so that their cache misses overlap.
func (s *search) probeAll(b *bucket, view []byte, used []uint8, base, step int) {
	for len(used) > 0 {
		n := 0
		for ; len(used) > 0 && n <= len(s.batch)-64; used = used[1:] {
			for m := s.marks[used[0]]; m != 0; m &= m - 1 {
				at := (int(used[0])*64 + bits.TrailingZeros64(m)) * step
				s.batch[n] = uint16(at)
				n += b.passes(load8(view[at:]) & b.mask)
			}
		}
		if b.large {
			s.prefetch(b, view, s.batch[:n])
		}
		for _, at := range s.batch[:n] {
			s.candidate(b, load8(view[at:])&b.mask, base+int(at))
		}
	}
}

// prefetch touches what verifying a batch will read.
func (s *search) prefetch(b *bucket, view []byte, batch []uint16) {
	for _, at := range batch {
		key := load8(view[at:]) & b.mask
		e := b.entries[min(int(b.slots[b.slot(key)]), len(b.entries)-1)]
		if e.pattern&trieRoot == 0 {
			s.touched += s.patterns[e.pattern].Text[0]
		}
	}
}

// candidate verifies the patterns that have the window at anchor.
func (s *search) candidate(b *bucket, key uint64, anchor int) {
	if s.stopped || anchor+b.window > len(s.text) {
		return
	}
	slot, tag := b.slot(key), b.tag(key)
	found := false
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
		if !b.large {
			s.stats.tunable++
		}
	}
}

// report hands over an occurrence whose bytes have been verified.
func (s *search) report(id uint32, start int) {
	p := &s.patterns[id]
	end := start + len(p.Text)
	if s.stopped || start < s.from || start >= s.to || p.WholeWord && !standsAlone(s.text, start, end) {
		return
	}
	s.stats.Hits++
	s.stopped = !s.yield(Match{Pattern: int(id), Start: start, End: end})
}
