package rules

import (
	"log/slog"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/rules/echo"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

// maxTickSize is about the most bytes of events that one tick sends.
const maxTickSize = 1 << 20

// A Mark tells one daemon's event ids from all others.
type Mark = echo.Mark

// Options configure an [Engine].
type Options struct {
	Host string
	// Mark is random, and stays the same through restarts.
	Mark Mark
	// Emit gets each event, with the names of its sinks. None means all.
	Emit func(e *event.Event, sinks []string)
	// Saved holds the last value of each of the engine's earlier checkpoints.
	Saved map[string][]byte
	// Plain makes every hit a match event, whatever its rule does over time.
	Plain bool
	// AfterRecord, if not nil, is called after each record that hit, and after
	// each event that was held back. Only [Engine.Process] and [Engine.Use] call it.
	// The caller may store the events and Checkpoints so far from there, before it
	// goes on. It has to call [Engine.EndBatch] when it takes the position of the blocks.
	AfterRecord func()
	Log         *slog.Logger
}

// An Engine turns blocks into events. It is used by one goroutine, which tells
// it the time. What it remembers leaves as checkpoints, to be stored together
// with the events and with the positions of the blocks.
type Engine struct {
	host   string
	plain  bool
	set    *Set
	finder *Finder
	// echoes is nil for a plain engine, whose events cannot come back.
	echoes   *echo.Filter
	timers   *timed.Tracker
	streams  *streamTable
	out      *outlet
	progress batchProgress
	counters counters
}

// NewEngine restores the saved state, and applies set to it as [Engine.Use] does.
func NewEngine(set *Set, opts Options, now time.Time) *Engine {
	e := &Engine{host: opts.Host, plain: opts.Plain, finder: NewFinder(set), counters: newCounters(opts.Log)}
	if !opts.Plain {
		e.echoes = echo.New(opts.Host, opts.Mark)
	}
	e.out = &outlet{emit: opts.Emit, echoes: e.echoes}
	e.streams = newStreamTable(e.out, opts.Saved, now)
	e.timers = timed.New(timed.Options{Host: opts.Host, Send: e.sendTimed, Evicted: e.counters.addEvictedGroup}, opts.Saved)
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
	e.finder.use(set)
	e.counters.use(old, set)
	if set.Redacts() && (old == nil || !slices.Equal(old.config.Redact, set.config.Redact)) {
		e.redactState()
	}
	if e.plain {
		return
	}
	e.echoes.Use(set.config)
	e.timers.Use(set.config.Rules, now)
	for e.timers.EndRetired(now) {
		e.out.offerCommit()
	}
}

// Deadline returns when Tick is next due, or the zero time.
func (e *Engine) Deadline() time.Time { return earlier(e.timers.Deadline(), e.streams.deadline()) }

// earlier returns the earlier of two deadlines. The zero time stands for none.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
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

// Flush sends the events that wait for context. With summaries, it also ends
// all cooldowns, for a process whose state ends with it.
func (e *Engine) Flush(now time.Time, summaries bool) {
	e.streams.releaseAll()
	if summaries {
		e.timers.Flush(now)
	}
}

// EndBatch says that the position of the blocks so far is in the next commit.
func (e *Engine) EndBatch() { e.progress.endBatch() }

// DueCheckpoints returns how many checkpoints have changed.
func (e *Engine) DueCheckpoints() int { return len(e.streams.changed) + e.timers.Changes() }

// Checkpoints returns what has changed since the last call.
func (e *Engine) Checkpoints() []record.Checkpoint {
	checkpoints := e.timers.Checkpoints()
	checkpoints = e.progress.appendCheckpoints(checkpoints)
	return e.streams.appendCheckpoints(checkpoints)
}
