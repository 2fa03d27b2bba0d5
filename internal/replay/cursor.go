package replay

import (
	"context"
	"io"
	"iter"
	"os"
	"time"

	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/internal/scan"
)

// An entry is a find whose time is known.
type entry struct {
	hits []timed.Hit
	// at is when it counts. It is zero if nothing so far in its file has a stamp.
	at time.Time
	// doubted is the record's own stamp, if that is wild.
	doubted time.Time
	// stamped says that the record has a stamp of its own.
	stamped bool
	// place is where it stands in the merge. It never goes back within a file.
	place time.Time
}

// A cursor is one input on its way through the merge.
type cursor struct {
	input *scan.Input
	// index is the input's position on the command line.
	index int
	// current is the next entry to be merged. Until the input is open, only its place is set.
	current entry
	// following is the entry after it, or nil at the end.
	following *entry
	// pull is nil until the input is open.
	pull func() (entry, bool)
	err  error
}

// open starts to search the input.
func (c *cursor) open(ctx context.Context, r *replay) {
	// A cursor that is left open after a failed write ends with the process.
	c.pull, _ = iter.Pull(c.entries(ctx, r))
	c.current = entry{}
	c.lookAhead()
}

func (c *cursor) lookAhead() {
	c.following = nil
	if e, ok := c.pull(); ok {
		c.following = &e
	}
}

// advance moves on to the next entry. It returns false at the end.
//
// An entry's place is its time, but no later than that of the entry after it. So
// one wild stamp cannot carry the whole file off into the future.
func (c *cursor) advance() bool {
	if c.following == nil {
		return false
	}
	reached := c.current.place
	c.current = *c.following
	c.lookAhead()
	place := c.current.at
	if next := c.following; next != nil && !next.at.IsZero() {
		nextIsWild := reached.Sub(next.at) > timed.Lateness
		if place.IsZero() || next.at.Before(place) && !nextIsWild {
			place = next.at
		}
	}
	c.current.place = reached
	if place.After(reached) {
		c.current.place = place
	}
	return true
}

// entries yields what the input holds, in its order. It sets err if that is not all.
func (c *cursor) entries(ctx context.Context, r *replay) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		content, err := r.openInput(c.input)
		if err != nil {
			c.err = err
			return
		}
		defer content.Close()
		searches := make(chan *partSearch, r.Threads)
		go r.searchInput(ctx, c.input, content.Reader, searches)
		times := fileTimes{writtenBy: c.input.WrittenBy(r.began), now: r.began}
		for f := range withoutSeams(c.findsOf(searches)) {
			if e, ok := r.limitToSpan(times.entryOf(f)); ok && !yield(e) {
				return
			}
		}
	}
}

// findsOf yields the finds of one part after another, and keeps the first error.
func (c *cursor) findsOf(searches <-chan *partSearch) iter.Seq[find] {
	return func(yield func(find) bool) {
		for s := range searches {
			for finds := range s.out {
				for _, f := range finds {
					if !yield(f) {
						return
					}
				}
			}
			if c.err == nil {
				c.err = s.err
			}
		}
	}
}

// withoutSeams keeps only the outermost marks of an input's parts, so that the
// clock does not depend on where the input was split.
func withoutSeams(finds iter.Seq[find]) iter.Seq[find] {
	return func(yield func(find) bool) {
		var end find // the mark that ends the parts so far
		hasBegun := false
		for f := range finds {
			switch {
			case f.source == lastStamp:
				end = f
				continue
			case f.source == firstStamp && hasBegun:
				continue
			case f.source == firstStamp:
				hasBegun = true
			case f.source == noStamp && end.source == lastStamp:
				f.stamp = end.stamp
				f.source = nearbyStamp
			}
			if !yield(f) {
				return
			}
		}
		if end.source == lastStamp {
			yield(end)
		}
	}
}

// An openInput is a file, or standard input, which is not ours to close.
type openInput struct {
	io.Reader
	file *os.File
}

func (in openInput) Close() {
	if in.file != nil {
		_ = in.file.Close() // It was only read.
	}
}

func (r *replay) openInput(in *scan.Input) (openInput, error) {
	if in.Path == scan.StdinPath || in.Err != nil {
		return openInput{Reader: r.Stdin}, in.Err
	}
	file, err := os.Open(in.Path)
	return openInput{Reader: file, file: file}, err
}

// limitToSpan drops a hit outside the span, and moves a mark to its edge.
func (r *replay) limitToSpan(e entry) (_ entry, keep bool) {
	switch {
	case e.at.IsZero() || r.Span.Holds(e.at):
	case e.at.Before(r.Span.Since):
		e.at = r.Span.Since
		return e, len(e.hits) == 0
	default:
		e.at = r.Span.Until
		return e, len(e.hits) == 0
	}
	return e, true
}

// fileTimes turns the stamps of one file into times, as the daemon does for one log.
type fileTimes struct {
	timeline       timed.Timeline
	writtenBy, now time.Time
}

func (t *fileTimes) entryOf(f find) entry {
	e := entry{hits: f.hits, stamped: f.source == ownStamp}
	if f.source == noStamp {
		e.at = t.timeline.Last
		return e
	}
	logTime := f.stamp.Resolve(t.timeline.Last, t.writtenBy)
	if !e.stamped {
		t.timeline.Begin(logTime)
		// From then on, only the stamps of hits move the timeline, wherever the blocks happen to end.
		scratch := t.timeline
		scratch.Doubted = time.Time{}
		e.at = scratch.Place(logTime, t.now)
		return e
	}
	for _, h := range f.hits {
		h.Event.LogTime = logTime
	}
	e.at = t.timeline.Place(logTime, t.now)
	e.doubted = t.timeline.Doubted
	return e
}
