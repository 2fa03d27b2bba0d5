package rules

import (
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/redact"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

// maxContextLine bounds each record of context.
const maxContextLine = 16 << 10

// A blockContext gives the events of one block the records around them, and
// keeps the state of the block's stream up to date.
type blockContext struct {
	set     *Set
	streams *streamTable
	block   *record.Block
	now     time.Time
	// stream is nil until there is something to remember.
	stream *streamState
	// mostBefore is the largest context_before of the rules that apply.
	mostBefore int
	// current identifies the record in hand, if it may have paused.
	current string
	// lines holds the records that have been made context, by their start. The
	// events of neighbouring hits share them.
	lines map[int]string
	// parsed is reused to find the secrets of each of them.
	parsed *parse.Record
}

// newBlockContext also passes the block's first records to the events that wait for them.
func newBlockContext(set *Set, streams *streamTable, b *record.Block, now time.Time) blockContext {
	c := blockContext{set: set, streams: streams, block: b, now: now, stream: streams.byID[b.Stream]}
	for _, r := range set.withContext {
		if r.appliesTo(b.Origin) {
			c.mostBefore = max(c.mostBefore, r.ContextBefore)
		}
	}
	if b.Piece == record.Whole && !b.Replayed && c.hasWaiting() {
		most := slices.MaxFunc(c.stream.Waiting, func(a, b *waitingEvent) int { return a.Wants - b.Wants }).Wants
		streams.addContext(c.changeStream(), c.following(0, most), "")
	}
	return c
}

func (c *blockContext) hasWaiting() bool { return c.stream != nil && len(c.stream.Waiting) > 0 }

func (c *blockContext) hasReported() bool { return c.stream != nil && len(c.stream.Reported) > 0 }

// changeStream returns the stream's state, which is about to change.
func (c *blockContext) changeStream() *streamState {
	id := c.block.Stream
	if c.stream == nil {
		c.stream = &streamState{id: id}
	}
	c.stream.Updated = c.now
	c.streams.byID[id] = c.stream // A commit within the block may have dropped it.
	c.streams.changed[id] = true
	return c.stream
}

// line returns a record of the block as context.
func (c *blockContext) line(r record.Record) string {
	line, ok := c.lines[r.Start]
	if !ok {
		line = c.redactAndCut(r, c.block.Data[r.Start:r.End])
		if c.lines == nil {
			c.lines = map[int]string{}
		}
		c.lines[r.Start] = line
	}
	return line
}

func (c *blockContext) redactAndCut(r record.Record, text []byte) string {
	var secrets []parse.Span
	if c.set.Redacts() {
		if c.parsed == nil {
			c.parsed = new(parse.Record)
		}
		c.parsed.Reset(c.block.Origin, r, text, true)
		all := c.set.redactor.SecretsOf(c.parsed)
		secrets = all.In(&c.parsed.Line)
	}
	size := min(c.block.MaxLineSize, maxContextLine)
	shown := parse.Span{End: min(len(text), size+len(redact.Mask))}
	line := event.Event{Line: redact.Apply(text, shown, secrets).Text}
	line.Cut(size)
	return line.Line
}

// following returns up to n records, from the one that starts at Data[at].
func (c *blockContext) following(at, n int) (lines []string) {
	for r := range c.block.From(at) {
		if len(lines) == n {
			break
		}
		lines = append(lines, c.line(r))
	}
	return lines
}

// preceding returns up to n records that end before Data[at], also from earlier blocks.
func (c *blockContext) preceding(at, n int) (lines []string) {
	for len(lines) < n && at > 0 {
		r := c.block.RecordAt(at - 1)
		lines = append(lines, c.line(r))
		at = r.Start
	}
	slices.Reverse(lines)
	if c.stream == nil {
		return lines
	}
	stored := c.stream.Before
	missing := n - len(lines)
	return slices.Concat(stored[max(0, len(stored)-missing):], lines)
}

func recordID(r record.Record) string { return digest.Of(r.Offset, r.Key).Hex() }

// beginRecord is called before the hits of a record.
func (c *blockContext) beginRecord(f *Found) {
	c.current = ""
	// After a restart, a record that had paused may come whole.
	if c.block.Piece != record.Whole || c.hasReported() {
		c.current = recordID(f.Record.Record)
	}
	if c.block.Piece == record.Last && c.hasWaiting() {
		c.streams.addContext(c.changeStream(), []string{c.redactAndCut(f.Record.Record, f.Text)}, c.current)
	}
}

// endRecord is called after the hits of a record.
func (c *blockContext) endRecord(f *Found) {
	if c.block.Piece == record.Last && c.mostBefore > 0 {
		lines := append(c.preceding(0, c.mostBefore-1), c.redactAndCut(f.Record.Record, f.Text))
		c.changeStream().Before = lines
	}
}

// noteHit returns false if the rule has hit the current record before, at a pause.
func (c *blockContext) noteHit(r *rule) (isNew bool) {
	if c.hasReported() && slices.Contains(c.stream.Reported[c.current], r.Name) {
		return false
	}
	if c.block.Piece == record.Paused {
		s := c.changeStream()
		if s.Reported == nil {
			s.Reported = map[string][]string{}
		}
		s.Reported[c.current] = append(s.Reported[c.current], r.Name)
	}
	return true
}

// send adds the context to an event, and sends it or lets it wait.
func (c *blockContext) send(e *event.Event, r *rule, to []string, f *Found) {
	if r.ContextBefore > 0 {
		e.Before = c.preceding(f.Start, r.ContextBefore)
	}
	if r.ContextAfter > 0 && c.block.Piece == record.Whole {
		e.After = c.following(c.block.After(f.Record.Record), r.ContextAfter)
	}
	if len(e.After) == r.ContextAfter && !c.hasWaiting() {
		c.streams.out.send(e, to)
		return
	}
	c.streams.hold(c.changeStream(), &waitingEvent{Event: e, Sinks: to, Wants: r.ContextAfter, Due: c.now.Add(contextWait), Record: c.current})
}

// endBlock forgets the records that are complete, and remembers the last ones.
func (c *blockContext) endBlock() {
	b := c.block
	if c.hasReported() && (b.Piece == record.Whole || b.Piece == record.Last) {
		for r := range b.From(0) {
			if id := recordID(r); c.stream.Reported[id] != nil {
				delete(c.changeStream().Reported, id)
			}
		}
	}
	switch {
	case b.Piece != record.Whole || b.Replayed:
	case c.mostBefore > 0:
		lines := c.preceding(len(b.Data), c.mostBefore)
		c.changeStream().Before = lines
	case c.stream != nil && c.stream.Before != nil: // A reload has taken the need away.
		c.changeStream().Before = nil
	}
}
