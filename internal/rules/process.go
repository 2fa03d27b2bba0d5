package rules

import (
	"crypto/rand"
	"time"

	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/internal/rules/echo"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

// Process handles one block.
func (e *Engine) Process(b *record.Block, now time.Time) {
	if e.echoes != nil {
		e.echoes.Observe(b, now)
	}
	if b.Ended {
		e.finder.forgetStream(b.Stream)
		e.streams.end(b.Stream)
		return
	}
	if e.slips != nil {
		e.slips.Check(b)
	}
	malformedBefore := e.crew.malformed()
	keepsClocks := e.hasWaits && !b.Replayed
	if keepsClocks {
		e.clocks.beginBlock(b, now)
	}
	ctx := newBlockContext(e.set, e.streams, b, now)
	e.crew.each(b, now, func(found *Found) {
		ctx.beginRecord(found)
		if found.Hit() {
			e.processRecord(found, &ctx)
		}
		ctx.endRecord(found)
	})
	ctx.endBlock()
	if keepsClocks {
		e.clocks.endBlock(b, now)
	}
	if !b.Replayed {
		e.counters.addBlock(b, e.finder, e.crew.malformed()-malformedBefore)
	}
}

// processRecord handles the hits of one record.
func (e *Engine) processRecord(found *Found, ctx *blockContext) {
	key := recordKey{found.Origin.Stream, found.Key, found.Offset}
	if e.progress.isDone(key) {
		return
	}
	verdict := e.removeEchoes(found, ctx)
	if !found.Hit() {
		return
	}
	e.hits, e.routes = e.hits[:0], e.routes[:0]
	for i := range found.hits {
		h := &found.hits[i]
		to, ok := e.route(found, h.rule, verdict)
		if !ok {
			e.counters.addEcho(found.Origin)
		} else if ctx.noteHit(h.rule) {
			e.addHit(found, h, to, ctx.now)
		}
	}
	if len(e.hits) > 0 {
		e.sendHits(found, ctx)
	}
	if e.out.afterRecord != nil && !found.Unfinished {
		e.progress.add(key)
	}
	e.out.offerCommit()
}

// removeEchoes leaves a record with only the hits that are not in the daemon's own output.
func (e *Engine) removeEchoes(found *Found, ctx *blockContext) echo.Verdict {
	if e.echoes == nil {
		return echo.Foreign
	}
	r := echo.Record{Origin: found.Origin, Fields: found.Fields, Text: found.Head(), Truncated: found.Truncated}
	verdict, foreignLines := e.echoes.Check(r, ctx.now)
	switch verdict {
	case echo.Own:
		e.counters.addEcho(found.Origin)
		found.clear()
	case echo.Mixed:
		e.counters.addEcho(found.Origin)
		e.finder.searchText(ctx.block, found.Record.Record, foreignLines)
	}
	return verdict
}

// route returns the sinks for a rule's event, or false if it would only go round a loop.
func (e *Engine) route(found *Found, r *rule, verdict echo.Verdict) (to []string, ok bool) {
	switch {
	case e.echoes != nil && e.echoes.ClosesLoop(found.Origin, &found.Record.Record, r.Rule):
		return nil, false
	case verdict == echo.Looping:
		to = e.echoes.SinksOutsideLoop(r.Rule)
		return to, len(to) > 0
	default:
		return r.Sinks, true
	}
}

// addHit makes a hit's event, and adds it to those of the record in hand.
func (e *Engine) addHit(found *Found, h *hit, to []string, now time.Time) {
	r := h.rule
	e.counters.addHit(r, now)
	counted := h.prepared
	if counted.Event == nil {
		counted = e.prepareHit(found, h, now)
	}
	ev := counted.Event
	if e.plain == nil {
		ev.ID = e.echoes.RecordID(found.eventSum(r), ev.Source, r.Name)
	} else {
		ev.ID = found.eventSum(r).Hex()
	}
	e.hits = append(e.hits, counted)
	e.routes = append(e.routes, to)
}

// prepareHit makes a hit's event, but for its id. It changes nothing in the engine.
func (e *Engine) prepareHit(found *Found, h *hit, now time.Time) timed.Hit {
	ev := newEvent(found, h, e.host, now)
	counted := timed.Hit{Rule: h.rule.index, Event: ev, Count: max(1, ev.Count), Send: true}
	if e.tracked[h.rule.index] {
		counted.Group, counted.Distinct = countedValues(found, h, ev)
	}
	return counted
}

// sendHits sends the events of the record in hand, except those that their rules only count.
func (e *Engine) sendHits(found *Found, ctx *blockContext) {
	if e.plain == nil {
		e.countHits(found, ctx.now)
	} else if !e.plain(ctx.block, found, e.hits) {
		return
	}
	for i, h := range e.hits {
		if !h.Send {
			continue
		}
		r := e.set.rules[h.Rule]
		if r.Timed() && e.plain == nil {
			e.streams.releaseEarlier(h.Event, ctx.stream)
		}
		ctx.send(h.Event, r, e.routes[i], found)
	}
	clear(e.hits) // The buffer must not keep the events in memory.
}

// countHits reads the record's stamp, and passes its hits through the rules over time.
func (e *Engine) countHits(found *Found, now time.Time) {
	moment := timed.Moment{Now: now}
	switch s, outcome := e.clocks.stamps.Of(found.Origin, &found.Record.Record, found.Head()); {
	case outcome == stamp.Found:
		var logTime time.Time
		moment, logTime = e.clocks.momentOf(found.Origin, s, now)
		for _, h := range e.hits {
			h.Event.LogTime = logTime
		}
	case logtime.IsUnreadable(outcome):
		e.counters.addUnreadableStamp(found.Origin, outcome)
	}
	e.timers.Count(e.hits, moment)
}

// sendTimed sends an event that time or another rule's hit has caused.
func (e *Engine) sendTimed(ev *event.Event, to []string) {
	if ev.ID == "" {
		ev.ID = e.echoes.ID(digest.Of(0, rand.Text()))
	}
	e.streams.sendInOrder(ev, to)
}
