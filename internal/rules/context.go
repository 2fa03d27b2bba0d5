package rules

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	streamPrefix = "stream/"

	// contextWait is how long an event waits for the records after it.
	contextWait = 2 * time.Second
	// maxContextLine bounds each record of context.
	maxContextLine = 16 << 10
	// maxWaitingSize bounds the events that wait for context. Past it, the
	// oldest are sent with what they have.
	maxWaitingSize = 16 << 20
	// keepContext is how long the last records of a silent stream are stored.
	keepContext = 7 * 24 * time.Hour
)

// A streamState is what has to be remembered of one stream between blocks.
// All text in it is redacted.
type streamState struct {
	id      string
	Updated time.Time `json:"updated"`
	// Before holds the last records, for context_before.
	Before []string `json:"before,omitempty"`
	// Waiting holds events that lack their context_after, and those behind
	// them, which must not overtake.
	Waiting []*waitingEvent `json:"waiting,omitempty"`
	// Reported names, for each unfinished record, the rules that have hit it.
	Reported map[string][]string `json:"reported,omitempty"`
}

type waitingEvent struct {
	Event  *sinks.Event `json:"event"`
	Sinks  []string     `json:"sinks,omitempty"`
	Wants  int          `json:"wants"`
	Due    time.Time    `json:"due"`
	Record string       `json:"record,omitempty"` // its own, if that is unfinished
	size   int          // as counted in the engine's waitingSize
}

// weigh brings the engine's waitingSize up to date with one event.
func (e *Engine) weigh(w *waitingEvent) {
	e.waitingSize -= w.size
	w.size = sizeOf(w.Event)
	e.waitingSize += w.size
}

func sizeOf(e *sinks.Event) int {
	const lineOverhead = 16
	size := len(e.Line)
	for _, lines := range [][]string{e.Before, e.After} {
		for _, line := range lines {
			size += len(line) + lineOverhead
		}
	}
	return size
}

func (e *Engine) tooMuchWaits(*waitingEvent) bool { return e.waitingSize > maxWaitingSize }

// hold puts an event at the end of a stream's waiting events.
func (e *Engine) hold(s *streamState, w *waitingEvent) {
	s.Waiting = append(s.Waiting, w)
	e.waiting[s], e.changed[s.id] = true, true
	e.weigh(w)
	e.release(s, e.tooMuchWaits)
}

// holderOf returns the stream that holds back an event of the same rule and
// group, or nil.
func (e *Engine) holderOf(event *sinks.Event) *streamState {
	for s := range e.waiting {
		if slices.ContainsFunc(s.Waiting, func(w *waitingEvent) bool { return sameAlert(w.Event, event) }) {
			return s
		}
	}
	return nil
}

func sameAlert(a, b *sinks.Event) bool { return a.Rule == b.Rule && maps.Equal(a.Group, b.Group) }

// emitInOrder sends an event that time has caused. It must not overtake an
// earlier one of its alert: an absent before its recovered would never end.
func (e *Engine) emitInOrder(event *sinks.Event, to []string) {
	if s := e.holderOf(event); s != nil {
		e.hold(s, &waitingEvent{Event: event, Sinks: to, Due: event.Time})
	} else {
		e.emit(event, to)
	}
}

// releaseEarlier sends the events of the same alert that wait in another stream.
func (e *Engine) releaseEarlier(event *sinks.Event, own *streamState) {
	if s := e.holderOf(event); s != nil && s != own {
		e.release(s, func(*waitingEvent) bool { return e.holderOf(event) == s })
	}
}

func (s *streamState) empty() bool { return len(s.Before)+len(s.Waiting)+len(s.Reported) == 0 }

func (e *Engine) restoreStream(id string, value []byte, now time.Time) {
	s := &streamState{id: id}
	if json.Unmarshal(value, s) != nil || len(s.Waiting)+len(s.Reported) == 0 && now.Sub(s.Updated) > keepContext {
		e.changed[id] = true
		return
	}
	for _, w := range s.Waiting {
		w.Due, e.waiting[s] = now.Add(contextWait), true
		e.weigh(w)
	}
	e.streams[id] = s
}

func (e *Engine) endStream(id string) {
	if s := e.streams[id]; s != nil {
		for e.releaseFirst(s, func(*waitingEvent) bool { return true }) {
			e.offerCommit()
		}
		delete(e.streams, id)
		e.changed[id] = true
	}
}

// release sends the leading events that are complete, or are to wait no longer.
func (e *Engine) release(s *streamState, due func(*waitingEvent) bool) {
	for e.releaseFirst(s, due) {
	}
}

func (e *Engine) releaseFirst(s *streamState, due func(*waitingEvent) bool) bool {
	if len(s.Waiting) == 0 || len(s.Waiting[0].Event.After) < s.Waiting[0].Wants && !due(s.Waiting[0]) {
		return false
	}
	e.emit(s.Waiting[0].Event, s.Waiting[0].Sinks)
	e.waitingSize -= s.Waiting[0].size
	s.Waiting[0] = nil // The slice would keep it in memory.
	s.Waiting, e.changed[s.id] = s.Waiting[1:], true
	if len(s.Waiting) == 0 {
		s.Waiting = nil
		delete(e.waiting, s)
	}
	return true
}

func (e *Engine) offerCommit() {
	if e.opts.AfterRecord != nil {
		e.opts.AfterRecord()
	}
}

// A context gives the events of one block the records around them.
type context struct {
	e      *Engine
	b      *record.Block
	now    time.Time
	state  *streamState // nil until there is something to remember
	before int          // the most that any rule wants
	record string       // identifies the current record, if it may have paused
	shower *Found
	// lines holds the records that have been made context, by their start. The
	// events of neighbouring hits share them.
	lines map[int]string
}

func (e *Engine) newContext(b *record.Block, now time.Time) context {
	c := context{e: e, b: b, now: now, state: e.streams[b.Stream]}
	for _, r := range e.set.context {
		if r.sourceOf(b.Origin) != "" {
			c.before = max(c.before, r.ContextBefore)
		}
	}
	if b.Piece == record.Whole && !b.Replayed && e.waiting[c.state] {
		most := slices.MaxFunc(c.state.Waiting, func(a, b *waitingEvent) int { return a.Wants - b.Wants }).Wants
		c.feed(c.following(0, most))
	}
	return c
}

// change returns the stream's state, which is about to change.
func (c *context) change() *streamState {
	if c.state == nil {
		c.state = &streamState{id: c.b.Stream}
	}
	c.e.streams[c.b.Stream] = c.state // A commit within the block may have dropped it.
	c.state.Updated, c.e.changed[c.b.Stream] = c.now, true
	return c.state
}

// line returns a record of the block as context.
func (c *context) line(r record.Record) string {
	line, ok := c.lines[r.Start]
	if !ok {
		line = c.show(r, c.b.Data[r.Start:r.End])
		if c.lines == nil {
			c.lines = map[int]string{}
		}
		c.lines[r.Start] = line
	}
	return line
}

// show returns a record's text redacted, and cut to the size of context.
func (c *context) show(r record.Record, data []byte) string {
	if c.shower == nil {
		c.shower = &Found{set: c.e.set}
	}
	size := min(c.b.MaxLineSize, maxContextLine)
	var secrets []span
	if c.e.set.Redacts() {
		c.shower.reset(c.b.Origin, r, data, true)
		secrets = c.shower.secretsIn(&c.shower.line)
	}
	line := sinks.Event{Line: masked(data, span{0, min(len(data), size+len(mask))}, secrets).text}
	line.Cut(size)
	return line.Line
}

// following returns up to n records, from the one that starts at Data[at].
func (c *context) following(at, n int) (lines []string) {
	for r := range c.b.From(at) {
		if len(lines) == n {
			break
		}
		lines = append(lines, c.line(r))
	}
	return lines
}

// preceding returns up to n records that end before Data[at].
func (c *context) preceding(at, n int) (lines []string) {
	for len(lines) < n && at > 0 {
		r := c.b.RecordAt(at - 1)
		lines, at = append(lines, c.line(r)), r.Start
	}
	slices.Reverse(lines)
	if c.state == nil {
		return lines
	}
	earlier := c.state.Before
	return slices.Concat(earlier[max(0, len(earlier)-(n-len(lines))):], lines)
}

// feed passes new records to the events that wait for them.
func (c *context) feed(lines []string) {
	s := c.change()
	for fed := 0; fed < len(s.Waiting); {
		w := s.Waiting[fed]
		if w.Record == "" || w.Record != c.record {
			w.Event.After = append(w.Event.After, lines[:min(len(lines), w.Wants-len(w.Event.After))]...)
			c.e.weigh(w)
			c.e.changed[s.id] = true
		}
		fed++
		for fed > 0 && c.e.releaseFirst(s, c.e.tooMuchWaits) {
			fed--
			c.e.offerCommit()
		}
	}
}

func recordID(r record.Record) string { return digest(r.Offset, r.Key) }

// arrive is called before the hits of a record, and depart after them.
func (c *context) arrive(f *Found) {
	// After a restart, a record that had paused may come whole.
	if c.record = ""; c.b.Piece != record.Whole || c.state != nil && len(c.state.Reported) > 0 {
		c.record = recordID(f.Record)
	}
	if c.b.Piece == record.Last && c.e.waiting[c.state] {
		c.feed([]string{c.show(f.Record, f.Text)})
	}
}

func (c *context) depart(f *Found) {
	if c.b.Piece == record.Last && c.before > 0 {
		c.change().Before = append(c.preceding(0, c.before-1), c.show(f.Record, f.Text))
	}
}

// isNew reports whether the rule has not hit this record before, at a pause.
func (c *context) isNew(r *rule) bool {
	if c.state != nil && slices.Contains(c.state.Reported[c.record], r.Name) {
		return false
	}
	if c.b.Piece == record.Paused {
		if s := c.change(); s.Reported == nil {
			s.Reported = map[string][]string{}
		}
		c.state.Reported[c.record] = append(c.state.Reported[c.record], r.Name)
	}
	return true
}

// send adds the context to an event, and emits it or lets it wait.
func (c *context) send(event *sinks.Event, r *rule, to []string, f *Found) {
	if r.ContextBefore > 0 {
		event.Before = c.preceding(f.Start, r.ContextBefore)
	}
	if r.ContextAfter > 0 && c.b.Piece == record.Whole {
		event.After = c.following(c.b.After(f.Record), r.ContextAfter)
	}
	if len(event.After) == r.ContextAfter && !c.e.waiting[c.state] {
		c.e.emit(event, to)
		return
	}
	c.e.hold(c.change(), &waitingEvent{Event: event, Sinks: to, Wants: r.ContextAfter, Due: c.now.Add(contextWait), Record: c.record})
}

// finish forgets the records that are complete, and remembers the last ones.
func (c *context) finish() {
	if c.state != nil && len(c.state.Reported) > 0 && c.e.finder.Records(c.b) > 0 {
		for r := range c.b.From(0) {
			if id := recordID(r); c.state.Reported[id] != nil {
				delete(c.change().Reported, id)
			}
		}
	}
	switch {
	case c.b.Piece != record.Whole || c.b.Replayed:
	case c.before > 0:
		lines := c.preceding(len(c.b.Data), c.before)
		c.change().Before = lines
	case c.state != nil && c.state.Before != nil: // a reload took the need away
		c.change().Before = nil
	}
}
