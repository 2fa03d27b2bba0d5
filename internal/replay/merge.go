package replay

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/scan"
)

// A merger puts the entries of all inputs in the order of their times. It opens
// a file only when the merge reaches its first stamp, so that a year of rotations
// takes no more memory than the few files that were written at the same time.
type merger struct {
	*replay
	// cursors is sorted so that the last one is next.
	cursors []*cursor
	// failed is set if some input could not be read to its end.
	failed bool
}

func newMerger(r *replay) *merger {
	m := &merger{replay: r}
	for i := range r.Inputs {
		c := &cursor{input: &r.Inputs[i], index: i}
		if len(r.Inputs) > 1 && c.input.Size > 0 {
			c.current.place = r.startOf(c.input)
		}
		m.cursors = append(m.cursors, c)
	}
	slices.SortFunc(m.cursors, laterFirst)
	return m
}

// startOf returns a time before which a file has next to nothing, or zero if that is not known.
func (r *replay) startOf(in *scan.Input) (start time.Time) {
	for _, s := range r.firstStamps(in) {
		if at := s.Resolve(start, in.WrittenBy(r.began)); start.IsZero() || at.Before(start) {
			start = at
		}
	}
	return start
}

// laterFirst orders cursors. Among equal times, the file that was finished first
// comes first, so that a rotation within one second keeps its lines in order.
func laterFirst(a, b *cursor) int {
	return cmp.Or(cmp.Compare(b.rank(), a.rank()), b.current.place.Compare(a.current.place),
		b.input.Modified.Compare(a.input.Modified), cmp.Compare(b.index, a.index))
}

// rank puts the entries that have no time at all after those that have one.
func (c *cursor) rank() int {
	if c.pull != nil && c.current.place.IsZero() {
		return 1
	}
	return 0
}

// entries yields the entries of all inputs.
func (m *merger) entries(ctx context.Context) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for len(m.cursors) > 0 {
			c := m.cursors[len(m.cursors)-1]
			m.cursors = m.cursors[:len(m.cursors)-1]
			if c.pull == nil {
				c.open(ctx, m.replay)
			} else if !yield(c.current) {
				return
			}
			if c.advance() {
				i, _ := slices.BinarySearchFunc(m.cursors, c, laterFirst)
				m.cursors = slices.Insert(m.cursors, i, c)
			} else if c.err != nil {
				m.failed = true
				c.input.ReportUnreadable(m.Stderr, c.err)
			}
		}
	}
}
