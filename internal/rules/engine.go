package rules

import (
	"encoding/json"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/rules/echo"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Mark tells one daemon's event ids from all others.
type Mark = echo.Mark

// Options configure an [Engine].
type Options struct {
	Host string
	// Mark is random, and stays the same through restarts.
	Mark Mark
	// Emit gets each event, with the names of its sinks. None means all.
	Emit func(e *sinks.Event, sinks []string)
	// Saved holds the last value of each of the engine's earlier checkpoints.
	Saved map[string][]byte
	// Plain makes every hit a match event, whatever its rule does over time.
	Plain bool
	// AfterRecord, if not nil, is called after each record that hit. The caller
	// may store the events and Checkpoints so far from there, before it goes on.
	// It has to call [Engine.EndBatch] when it takes the position of the blocks.
	AfterRecord func()
	Log         *slog.Logger
}

// An Engine turns blocks into events. It is used by one goroutine, which tells
// it the time. What it remembers leaves as checkpoints, to be stored together
// with the events and with the positions of the blocks.
type Engine struct {
	opts     Options
	set      *Set
	finder   *Finder
	timers   *timers
	echoes   *echo.Filter // nil for a plain engine, whose events go nowhere
	progress batchProgress

	streams map[string]*streamState
	waiting map[*streamState]bool // those that hold events back
	changed map[string]bool       // streams
	// waitingSize is about the number of bytes of the events that are held back.
	waitingSize int
	sentInTick  int

	rules   map[string]*RuleStats
	byIndex []*RuleStats
	sources map[string]*SourceStats
	retired uint64 // spurious hash hits of earlier sets
}

// RuleStats are counts since the engine was made. They last through reloads.
type RuleStats struct {
	Name          string
	Hits          uint64
	LastHit       time.Time
	Groups        int
	GroupsDropped uint64
}

// SourceStats are counts since the engine was made.
type SourceStats struct {
	Bytes, Records uint64
	NotJSON        uint64
	// Echoes counts the daemon's own events that came back, and were passed over.
	Echoes     uint64
	warnedUTF8 bool
}

// NewEngine restores the saved state, and applies set to it as [Engine.Use] does.
func NewEngine(set *Set, opts Options, now time.Time) *Engine {
	e := &Engine{
		opts: opts, finder: NewFinder(set),
		streams: map[string]*streamState{}, waiting: map[*streamState]bool{}, changed: map[string]bool{},
		rules: map[string]*RuleStats{}, sources: map[string]*SourceStats{},
	}
	e.timers = newTimers(e)
	if !opts.Plain {
		e.echoes = echo.New(opts.Host, opts.Mark)
	}
	e.progress.restore(opts.Saved, now)
	for key, value := range opts.Saved {
		if id, ok := strings.CutPrefix(key, streamPrefix); ok {
			e.restoreStream(id, value, now)
		}
	}
	e.timers.restore(opts.Saved)
	e.opts.Saved = nil
	e.opts.AfterRecord = nil
	e.Use(set, now)
	e.opts.AfterRecord = opts.AfterRecord
	e.Resume(now)
	return e
}

// Use switches to another set. Rules that have not changed keep their state.
// The others send the summaries that they owe.
func (e *Engine) Use(set *Set, now time.Time) {
	if e.set != nil {
		e.retired += e.set.Stats().Spurious
	}
	redactIsNew := e.set == nil || !slices.Equal(e.set.redact.expressions, set.redact.expressions)
	e.set = set
	e.finder.use(set)
	if redactIsNew && set.Redacts() {
		e.redactState()
	}
	stats := make(map[string]*RuleStats, len(set.rules))
	e.byIndex = make([]*RuleStats, len(set.rules))
	for i, r := range set.rules {
		if e.byIndex[i] = e.rules[r.Name]; e.byIndex[i] == nil {
			e.byIndex[i] = &RuleStats{Name: r.Name}
		}
		stats[r.Name] = e.byIndex[i]
	}
	e.rules = stats
	if !e.opts.Plain {
		e.echoes.Use(set.config)
		e.timers.use(set, now)
	}
}

// Process handles one block.
func (e *Engine) Process(b *record.Block, now time.Time) {
	if e.echoes != nil {
		e.echoes.Observe(b, now)
	}
	if b.Ended {
		e.finder.Each(b, false, nil)
		e.endStream(b.Stream)
		return
	}
	malformed := e.finder.Malformed
	ctx := e.newContext(b, now)
	e.finder.Each(b, false, func(found *Found) {
		ctx.arrive(found)
		if found.Hit() {
			e.record(found, &ctx, now)
		}
		ctx.depart(found)
	})
	ctx.finish()
	if !b.Replayed {
		e.count(b, e.finder.Malformed-malformed)
	}
}

// record handles the hits of one record.
func (e *Engine) record(found *Found, ctx *context, now time.Time) {
	key := recordKey{found.origin.Stream, found.Key, found.Offset}
	if e.progress.isDone(key) {
		return
	}
	verdict := e.removeEchoes(found, now)
	for i := range found.hits {
		h := &found.hits[i]
		to, ok := e.route(found, h.rule, verdict)
		if !ok {
			e.countEcho(found.origin)
		} else if ctx.isNew(h.rule) {
			e.hit(found, h, to, ctx, now)
		}
	}
	if e.opts.AfterRecord == nil {
		return
	}
	if !found.unfinished {
		e.progress.unsaved = append(e.progress.unsaved, key)
	}
	e.opts.AfterRecord()
}

// EndBatch says that the position of the blocks so far is in the next commit.
func (e *Engine) EndBatch() { e.progress.endBatch() }

func (e *Engine) hit(found *Found, h *hit, to []string, ctx *context, now time.Time) {
	r := h.rule
	stats := e.byIndex[r.index]
	stats.Hits++
	stats.LastHit = now
	event := found.event(h, e.opts.Host, now)
	if e.echoes != nil {
		event.ID = e.echoes.RecordID(found.id(r), event.Source, r.Name)
	} else {
		event.ID = inHex(found.id(r))
	}
	if r.Timed() && !e.opts.Plain {
		if !e.timers.hit(r, found.groupKey(h, event), event, now) {
			return
		}
		e.releaseEarlier(event, ctx.state)
	}
	ctx.send(event, r, to, found)
}

// emit sends an event on its way.
func (e *Engine) emit(event *sinks.Event, to []string) {
	if e.echoes != nil {
		e.echoes.Remember(event, to)
	}
	e.sentInTick += 256 + sizeOf(event)
	e.opts.Emit(event, to)
}

func (e *Engine) statsOf(source string) *SourceStats {
	if e.sources[source] == nil {
		e.sources[source] = new(SourceStats)
	}
	return e.sources[source]
}

func (e *Engine) countEcho(o *record.Origin) {
	stats := e.statsOf(o.Sources[0])
	if stats.Echoes == 0 {
		e.opts.Log.Warn("logkarp's own events come back through a source, and are passed over", "source", o.Sources[0], "path", o.Path)
	}
	stats.Echoes++
}

func (e *Engine) count(b *record.Block, notJSON uint64) {
	if b.JSON && b.Piece == record.Whole {
		// Those that start like JSON are counted when they are parsed.
		for r := range b.From(0) {
			if line := b.Data[r.Start:r.End]; len(line) > 0 && line[0] != '{' && jsonStart(line) < 0 && !json.Valid(line) {
				notJSON++
			}
		}
	}
	records := uint64(e.finder.Records(b))
	first := e.statsOf(b.Sources[0])
	if notJSON > 0 && first.NotJSON == 0 {
		e.opts.Log.Warn(`a record is not JSON; it is searched as text, where no rule with "field" can hit`, "source", b.Sources[0], "path", b.Path)
	}
	if !first.warnedUTF8 && !e.finder.Valid(b) {
		first.warnedUTF8 = true
		WarnInvalid(e.opts.Log, b)
	}
	for _, name := range b.Sources {
		stats := e.statsOf(name)
		stats.Bytes += uint64(len(b.Data))
		stats.Records += records
		stats.NotJSON += notJSON
	}
}

// WarnInvalid logs that a block is not valid UTF-8.
func WarnInvalid(log *slog.Logger, b *record.Block) {
	log.Warn(`the text is not valid UTF-8, and is searched as it is; if it is in a legacy code page, set the source's "encoding"`,
		"source", b.Sources[0], "path", b.Path)
}

// Deadline returns when Tick is next due, or the zero time.
func (e *Engine) Deadline() time.Time {
	next := e.timers.deadline()
	for s := range e.waiting {
		if due := s.Waiting[0].Due; next.IsZero() || due.Before(next) {
			next = due
		}
	}
	return next
}

const maxTickSize = 1 << 20

// Tick sends what has become due.
func (e *Engine) Tick(now time.Time) {
	e.sentInTick = 0
	isDue := func(w *waitingEvent) bool { return !now.Before(w.Due) }
	for s := range e.waiting {
		for e.sentInTick < maxTickSize && e.releaseFirst(s, isDue) {
		}
	}
	e.timers.tick(now)
}

// Resume is called after a time in which nothing was read. It gives the backlog
// a moment to show a hit before a rule calls it absent.
func (e *Engine) Resume(now time.Time) { e.timers.resume(now) }

// Flush sends the events that wait for context. With summaries, it also ends
// all cooldowns, for a process whose state ends with it.
func (e *Engine) Flush(now time.Time, summaries bool) {
	for s := range e.waiting {
		e.release(s, func(*waitingEvent) bool { return true })
	}
	if summaries {
		e.timers.flush(now)
	}
}

// Changes returns the number of checkpoints that are due.
func (e *Engine) Changes() int { return len(e.changed) + len(e.timers.changed) }

// Checkpoints returns what has changed since the last call.
func (e *Engine) Checkpoints() []record.Checkpoint {
	checkpoints := e.progress.appendCheckpoints(e.timers.checkpoints())
	for id := range e.changed {
		c := record.Checkpoint{Key: streamPrefix + id}
		if s := e.streams[id]; s != nil && !s.empty() {
			c.Value, _ = json.Marshal(s) // plain values cannot fail
		} else {
			delete(e.streams, id)
		}
		checkpoints = append(checkpoints, c)
	}
	clear(e.changed)
	return checkpoints
}

// Stats is a copy of an engine's counts.
type Stats struct {
	Rules    []RuleStats // in the order of the config
	Sources  map[string]SourceStats
	Patterns int
	Spurious uint64
}

// Stats returns the counts so far.
func (e *Engine) Stats() Stats {
	stats := Stats{Sources: map[string]SourceStats{}, Patterns: e.set.Patterns(), Spurious: e.retired + e.set.Stats().Spurious}
	for i, r := range e.byIndex {
		r.Groups = e.timers.groupCount(e.set.rules[i])
		stats.Rules = append(stats.Rules, *r)
	}
	for name, s := range e.sources {
		stats.Sources[name] = *s
	}
	return stats
}

// removeEchoes leaves a record with only the hits that are not in the daemon's own output.
func (e *Engine) removeEchoes(found *Found, now time.Time) echo.Verdict {
	if e.echoes == nil {
		return echo.Foreign
	}
	r := echo.Record{Origin: found.origin, Fields: found.Fields, Text: found.Text, Truncated: found.Truncated}
	if found.Truncated {
		r.Text = found.start
	}
	verdict, foreign := e.echoes.Check(r, now)
	switch verdict {
	case echo.Own:
		e.countEcho(found.origin)
		found.clearHits()
	case echo.Mixed:
		e.countEcho(found.origin)
		unfinished := found.unfinished
		e.finder.examine(found.origin, found.Record, foreign, nil, true)
		found.unfinished = unfinished
	}
	return verdict
}

// route returns the sinks for a rule's event, or false if it would only go round a loop.
func (e *Engine) route(found *Found, r *rule, verdict echo.Verdict) (to []string, ok bool) {
	switch {
	case e.echoes != nil && e.echoes.ClosesLoop(found.origin, &found.Record, r.Rule):
		return nil, false
	case verdict == echo.Looping:
		to = e.echoes.SinksOutsideLoop(r.Rule)
		return to, len(to) > 0
	default:
		return r.Sinks, true
	}
}
