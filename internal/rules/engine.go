package rules

import (
	"log/slog"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/deadline"
	"github.com/logkarp/logkarp/internal/rules/echo"
	"github.com/logkarp/logkarp/internal/rules/slips"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

// maxTickSize is about the most bytes of events that one tick sends.
const maxTickSize = 1 << 20

// A Mark tells one daemon's event ids from all others.
type Mark = echo.Mark

// A PlainFunc stands in for the rules over time. See [Options].
type PlainFunc func(b *record.Block, found *Found, hits []timed.Hit) (emit bool)

// Options configure an [Engine].
type Options struct {
	Host string
	// Mark is random, and stays the same through restarts.
	Mark Mark
	// Emit gets each event, with the names of its sinks. None means all.
	Emit func(e *event.Event, sinks []string)
	// Saved holds the last value of each of the engine's earlier checkpoints.
	Saved map[string][]byte
	// Plain, if not nil, makes every hit a match event, whatever its rule does over
	// time. It is shown each record's hits first, and may change them. The events are
	// emitted if it returns true. The slice is valid during the call.
	Plain PlainFunc
	// AfterRecord, if not nil, is called after each record that hit, and after
	// each event that was held back. Only [Engine.Process] and [Engine.Use] call it.
	// The caller may store the events and Checkpoints so far from there, before it
	// goes on. It has to call [Engine.EndBatch] when it takes the position of the blocks.
	AfterRecord func()
	// Cores is how many goroutines may search one large block. It must be 0 with Plain.
	Cores int
	Log   *slog.Logger
}

// An Engine turns blocks into events. It is used by one goroutine, which tells
// it the time. What it remembers leaves as checkpoints, to be stored together
// with the events and with the positions of the blocks.
type Engine struct {
	host  string
	plain PlainFunc
	set   *Set
	crew  *crew
	// finder is the first of the crew, which sees all records that come in pieces.
	finder *Finder
	// echoes is nil for a plain engine, whose events cannot come back.
	echoes   *echo.Filter
	timers   *timed.Tracker
	streams  *streamTable
	out      *outlet
	progress batchProgress
	counters counters
	clocks   logClocks

	// tracked says for each rule whether its hits are counted over time.
	tracked []bool
	// hasWaits says that some rule waits for time to pass.
	hasWaits bool
	// slips is nil in a plain engine, whose caller does the checking.
	slips *slips.Checker

	// hits are those of the record in hand, and routes has the sinks of each.
	hits   []timed.Hit
	routes [][]string
}

// NewEngine restores the saved state, and applies set to it as [Engine.Use] does.
func NewEngine(set *Set, opts Options, now time.Time) *Engine {
	e := &Engine{host: opts.Host, plain: opts.Plain, counters: newCounters(opts.Log, opts.Saved)}
	e.crew = newCrew(set, opts.Cores, e.prepareHit)
	e.finder = e.crew.finders[0]
	if opts.Plain == nil {
		e.echoes = echo.New(opts.Host, opts.Mark)
	}
	e.out = &outlet{emit: opts.Emit, echoes: e.echoes}
	e.streams = newStreamTable(e.out, opts.Saved, now)
	e.timers = timed.New(timed.Options{
		Host: opts.Host, Send: e.sendTimed, Evicted: e.counters.addEvictedGroup, Abandoned: e.counters.warnOfAbandonedWait,
	}, opts.Saved)
	e.clocks.timers = e.timers
	e.progress.restore(opts.Saved, now)
	e.Use(set, now)
	e.Resume(now)
	// Until now, the caller has had no engine to take checkpoints from.
	e.out.afterRecord = opts.AfterRecord
	return e
}

// Use switches to another set. Rules that have not changed keep their state.
// The others send the summaries that they owe.
func (e *Engine) Use(set *Set, now time.Time) {
	old := e.set
	e.set = set
	e.crew.use(set)
	e.counters.use(old, set)
	if set.Redacts() && (old == nil || !slices.Equal(old.config.Redact, set.config.Redact)) {
		e.redactState()
	}
	e.tracked = timed.Tracked(set.config.Rules)
	if e.plain != nil {
		return
	}
	e.slips = set.NewSlipChecker(e.counters.log)
	e.hasWaits = slices.ContainsFunc(set.rules, func(r *rule) bool { return r.Waits() })
	e.echoes.Use(set.config)
	e.timers.Use(set.config.Rules, now)
	for e.timers.EndRetired(now) {
		e.out.offerCommit()
	}
}

// Deadline returns when Tick is next due, or the zero time.
func (e *Engine) Deadline() time.Time {
	return deadline.Earlier(e.timers.Deadline(), e.streams.deadline())
}

// Tick sends what has become due. If that is much, it sends a part and leaves
// the deadline in the past, so that the caller can store the events in between.
func (e *Engine) Tick(now time.Time) {
	limit := e.out.sentSize + maxTickSize
	for e.out.sentSize < limit {
		if !e.streams.releaseOverdue(now) && !e.timers.Expire(now) {
			return
		}
	}
}

// Resume is called after a time in which nothing was read. It gives the backlog
// a moment to show a hit before a rule calls it absent.
func (e *Engine) Resume(now time.Time) { e.timers.Resume(now) }

// SendNew sends an event that the engine has not made. It gets an id, and so is
// known if it comes back through a source.
func (e *Engine) SendNew(ev *event.Event, sinks []string) { e.sendTimed(ev, sinks) }

// Backlog says that so much has just been read that more is likely to follow.
// The hit that a rule waits for may be in that.
func (e *Engine) Backlog(now time.Time) { e.timers.Backlog(now) }

// Flush sends the events that wait for context. With summaries, it also ends
// all cooldowns, for a process whose state ends with it.
func (e *Engine) Flush(now time.Time, summaries bool) {
	e.streams.releaseAll()
	if summaries {
		e.timers.EndLapsed(now)
		e.timers.Flush(now)
	}
}

// EndBatch says that the position of the blocks so far is in the next commit.
func (e *Engine) EndBatch() { e.progress.endBatch() }

// DueCheckpoints returns how many checkpoints have changed.
func (e *Engine) DueCheckpoints() int {
	return len(e.streams.changed) + e.timers.Changes() + len(e.counters.unsavedHits)
}

// Checkpoints returns what has changed since the last call.
func (e *Engine) Checkpoints() []record.Checkpoint {
	checkpoints := e.timers.Checkpoints()
	checkpoints = e.progress.appendCheckpoints(checkpoints)
	checkpoints = e.counters.appendCheckpoints(checkpoints)
	return e.streams.appendCheckpoints(checkpoints)
}
