package scan

import (
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/watcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// A contextState is what a job remembers in order to print the records around the selected ones.
type contextState struct {
	// held is a ring of the latest records that have not been printed. oldest is its first.
	held   []chunk
	oldest int
	// owed is how many records are still to be printed after the last selected one.
	owed int
	// hasGroup says that something has been printed, and hasGap that a record has been left out since.
	hasGroup, hasGap bool
}

// printInContext is shown every record that could be printed, in order.
func (w *worker) printInContext(b *watcher.Block, f *rules.Found, selected bool) {
	c := &w.context
	switch {
	case selected:
		w.startGroup()
		w.appendRecord(&w.out, b, f, selectedMark)
		c.owed = w.Layout.Context.After
	case c.owed > 0:
		w.appendRecord(&w.out, b, f, contextMark)
		c.owed--
	case w.Layout.Context.Before > 0 && !w.hasEnough():
		w.appendRecord(c.hold(w.Layout.Context.Before), b, f, contextMark)
	default:
		c.hasGap = true
	}
}

// startGroup prints what comes before a selected record.
func (w *worker) startGroup() {
	c := &w.context
	if !c.hasGroup {
		w.out.opensGroup = true
	} else if c.hasGap {
		w.out.text = w.Layout.appendSeparator(w.out.text)
	}
	for i := range c.held {
		w.out.add(&c.held[(c.oldest+i)%len(c.held)])
	}
	c.release()
	c.hasGroup, c.hasGap = true, false
}

// hold returns the chunk for the next record. Past the limit, it is that of the oldest.
func (c *contextState) hold(limit int) *chunk {
	if len(c.held) < limit {
		c.held = append(c.held, chunk{})
		return &c.held[len(c.held)-1]
	}
	reused := &c.held[c.oldest]
	*reused = reused.emptied()
	c.oldest = (c.oldest + 1) % limit
	c.hasGap = true
	return reused
}

func (c *contextState) release() {
	c.held = c.held[:0]
	c.oldest = 0
}

// printNearHits is printLines for a scan with context. It spares the work on the
// records that are too far from any hit, and from the block's ends, to be printed.
func (w *worker) printNearHits(b *watcher.Block) {
	context := w.Layout.Context
	if w.Invert || !w.Span.IsOpen() || b.Piece != record.Whole || len(b.Data) == 0 {
		w.printLines(b)
		return
	}
	var starts []int
	w.finder.Each(b, false, func(f *rules.Found) { starts = append(starts, f.Start) })
	if context.Before+context.After >= w.finder.Records(b)/(len(starts)+1) {
		w.printLines(b)
		return
	}
	done := 0
	printRange := func(from, to int) {
		if from > done {
			w.lines.endBlock(b.Slice(done, from))
			w.context.release()
			w.context.hasGap = true
		}
		from = max(from, done)
		if from < to {
			w.printLines(b.Slice(from, to))
		}
		done = max(done, to)
	}
	printRange(0, skipForward(b, 0, w.context.owed))
	for _, start := range starts {
		printRange(skipBack(b, start, context.Before), skipForward(b, start, 1+context.After))
	}
	printRange(skipBack(b, len(b.Data), context.Before), len(b.Data))
}

// skipForward returns the start of the nth record after the one at an offset, or the block's end.
func skipForward(b *watcher.Block, at, n int) int {
	for ; n > 0 && at < len(b.Data); n-- {
		at = b.NextStart(at)
	}
	return at
}

// skipBack returns the start of the nth record before an offset, or the block's start.
func skipBack(b *watcher.Block, at, n int) int {
	for ; n > 0 && at > 0; n-- {
		at = b.RecordAt(at - 1).Start
	}
	return at
}
