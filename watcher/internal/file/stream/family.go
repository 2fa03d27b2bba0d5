package stream

import (
	"cmp"
	"slices"
)

// A Family is the generations of one log. They are read oldest first.
type Family struct {
	Streams []*Stream
	// Changed is set while a survey has found something new in it.
	Changed bool
	// Queued is set while it waits for its turn to be read.
	Queued bool
}

// Sort puts the streams oldest first, and the current one after all others.
func (f *Family) Sort() {
	rank := func(s *Stream) int {
		if s.IsCurrent() {
			return 1
		}
		return 0
	}
	slices.SortFunc(f.Streams, func(a, b *Stream) int {
		return cmp.Or(rank(a)-rank(b), cmp.Compare(a.Generation, b.Generation))
	})
}

// Has reports whether any stream passes a test.
func (f *Family) Has(test func(*Stream) bool) bool { return slices.ContainsFunc(f.Streams, test) }

// HasBeenRead reports whether any stream is no longer fresh.
func (f *Family) HasBeenRead() bool { return f.Has(func(s *Stream) bool { return !s.IsFresh() }) }

// Latest returns the last generation that passes a test, or nil. Copies do not count.
func (f *Family) Latest(test func(*Stream) bool) (latest *Stream) {
	for _, s := range f.Streams {
		if !s.Copy && (latest == nil || s.Generation > latest.Generation) && test(s) {
			latest = s
		}
	}
	return latest
}

// IsCopyTruncated reports whether the log's file has outlasted the last rotation.
func (f *Family) IsCopyTruncated() bool {
	wasTruncated := func(s *Stream) bool { return s.CopyTruncated || s.Loss.Truncated || s.Loss.EmptyAt != 0 }
	// Streams with no generation yet are from the present survey, and tell nothing.
	latest := f.Latest(func(s *Stream) bool { return !s.IsFresh() || s.Generation > 0 && (s.IsBlank() || wasTruncated(s)) })
	return latest != nil && (wasTruncated(latest) || latest.IsBlank() && latest.IsCurrent())
}

func (f *Family) remove(s *Stream) {
	f.Streams = slices.DeleteFunc(f.Streams, func(other *Stream) bool { return other == s })
}
