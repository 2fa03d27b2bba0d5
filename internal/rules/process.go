package rules

import (
	"crypto/rand"
	"time"

	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/internal/rules/echo"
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
	malformedBefore := e.finder.Malformed
	ctx := newBlockContext(e.set, e.streams, b, now)
	e.finder.Each(b, false, func(found *Found) {
		ctx.beginRecord(found)
		if found.Hit() {
			e.processRecord(found, &ctx)
		}
		ctx.endRecord(found)
	})
	ctx.endBlock()
	if !b.Replayed {
		e.counters.addBlock(b, e.finder, e.finder.Malformed-malformedBefore)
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
	for i := range found.hits {
		h := &found.hits[i]
		to, ok := e.route(found, h.rule, verdict)
		if !ok {
			e.counters.addEcho(found.Origin)
		} else if ctx.noteHit(h.rule) {
			e.processHit(found, h, to, ctx)
		}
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
	r := echo.Record{Origin: found.Origin, Fields: found.Fields, Text: found.Text, Truncated: found.Truncated}
	if found.Truncated {
		r.Text = found.head
	}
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

// processHit makes a hit's event, and sends it unless its rule only counts it.
func (e *Engine) processHit(found *Found, h *hit, to []string, ctx *blockContext) {
	r := h.rule
	e.counters.addHit(r, ctx.now)
	ev := newEvent(found, h, e.host, ctx.now)
	if e.plain {
		ev.ID = found.eventSum(r).Hex()
	} else {
		ev.ID = e.echoes.RecordID(found.eventSum(r), ev.Source, r.Name)
	}
	if r.Timed() && !e.plain {
		if !e.timers.Hit(r.index, groupKey(found, h, ev), ev, ctx.now) {
			return
		}
		e.streams.releaseEarlier(ev, ctx.stream)
	}
	ctx.send(ev, r, to, found)
}

// sendTimed sends an event that time has caused, rather than a record.
func (e *Engine) sendTimed(ev *event.Event, to []string) {
	ev.ID = e.echoes.ID(digest.Of(0, rand.Text()))
	e.streams.sendInOrder(ev, to)
}
