package rules

import (
	"log/slog"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/redact"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/internal/rules/echo"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

// NewPastEngine returns an engine for records that a daemon has read before. It
// sends nothing, and passes each record that hits to onHit, unless that holds an
// event with the daemon's mark.
func NewPastEngine(set *Set, host string, mark Mark, onHit func(*record.Block, *Found)) *Engine {
	plain := func(b *record.Block, found *Found, _ []timed.Hit) bool {
		onHit(b, found)
		return false
	}
	e := NewEngine(set, Options{Host: host, Plain: plain, Log: slog.New(slog.DiscardHandler)}, time.Now())
	e.echoes = echo.New(host, mark)
	e.echoes.Use(set.config)
	return e
}

// Send sends an event that was made elsewhere as one of the engine's own, with
// an id that follows from sum.
func (e *Engine) Send(ev *event.Event, sum digest.Sum, to []string) {
	ev.ID = e.echoes.ID(sum)
	e.out.send(ev, to)
}

// Entries returns the entries that the record's first hit has matched, each once
// and never masked. If isAll is false, it may hold others too: it has more matches
// than an event lists, or was too long to hold.
func (f *Found) Entries() (entries []string, isAll bool) {
	h := &f.hits[0]
	isAll = len(h.matches) <= maxMatches
	for _, m := range h.listed() {
		entries = append(entries, m.pattern)
	}
	if h.draft != nil {
		isAll = !h.draft.MoreMatches
		for _, m := range h.draft.Matches {
			if m.Pattern == redact.Mask {
				isAll = false
			} else {
				entries = append(entries, m.Pattern)
			}
		}
	}
	slices.Sort(entries)
	return slices.Compact(entries), isAll
}

// EventOf returns the event of the record's first hit, as if only one of its
// [Found.Entries] had matched. It has no id and no time.
func (f *Found) EventOf(entry, host string) *event.Event {
	h := f.hits[0]
	h.matches = slices.DeleteFunc(slices.Clone(h.listed()), func(m match) bool { return m.pattern != entry })
	if h.draft != nil {
		h.draft = new(*h.draft)
		h.draft.Matches = slices.DeleteFunc(slices.Clone(h.draft.Matches), func(m event.Match) bool { return m.Pattern != entry })
	}
	return newEvent(f, &h, host, time.Time{})
}
