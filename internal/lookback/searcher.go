package lookback

import (
	"context"
	"log/slog"
	"maps"
	"runtime/debug"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher"
)

const (
	// eventsPerTurn is the most events that are sent between two live batches.
	eventsPerTurn = 32
	// largeSearch is a number of entries whose memory is worth giving back at once.
	largeSearch = 50_000
)

// A Searcher does a ledger's jobs, one rule after another.
type Searcher struct {
	Ledger  *Ledger
	Watcher *watcher.Watcher
	Pacer   *Pacer
	Host    string
	Mark    rules.Mark
	Log     *slog.Logger
	// Do runs work on the ledger's goroutine, when that has matched all that it has
	// received, and has room for events. It fails only if ctx ends first.
	Do func(ctx context.Context, work func()) error
	// Send is called within Do. It queues an event, with an id that follows from
	// sum, and reports whether there is room for another.
	Send func(e *event.Event, sum digest.Sum, sinks []string) (hasRoom bool)
}

// Run searches whenever there is a job, until ctx ends.
func (s *Searcher) Run(ctx context.Context) {
	for {
		select {
		case <-s.Ledger.wake:
			for s.runNext(ctx) {
			}
		case <-ctx.Done():
			return
		}
	}
}

// runNext does all jobs of the rule that has waited longest. It returns false if
// there is none, or ctx has ended.
func (s *Searcher) runNext(ctx context.Context) bool {
	searching, cancel := context.WithCancel(ctx)
	defer cancel()
	var next *search
	begin := func() {
		if len(s.Ledger.jobs) > 0 {
			next = newSearch(s, s.Ledger.jobs[0].rule, cancel)
		}
		s.Ledger.running = next
	}
	if s.Do(ctx, begin) != nil || next == nil {
		return false
	}
	began := time.Now()
	if next.run(searching) != nil || next.report(searching) != nil {
		return ctx.Err() == nil
	}
	outcome := next.outcome
	s.Log.Info("a lookback has finished", "rule", next.rule.Name, "entries", outcome.Entries, "found", outcome.Found,
		"files", outcome.Files, "errors", outcome.ErrorCount, "took", time.Since(began).Round(time.Millisecond))
	if outcome.Entries > largeSearch {
		next.set = nil
		debug.FreeOSMemory()
	}
	return true
}

// report sends the events in turns, and ends the jobs with the last.
func (s *search) report(ctx context.Context) error {
	unsent := slices.Sorted(maps.Keys(s.sightings))
	for isDone := false; !isDone; {
		turn := func() {
			if ctx.Err() != nil { // A change of config has just cancelled the search.
				return
			}
			unsent = s.sendSome(unsent)
			isDone = len(unsent) == 0
			if isDone {
				s.finish()
			}
		}
		if err := s.Do(ctx, turn); err != nil {
			return err
		}
		s.Pacer.rest()
	}
	return nil
}

// sendSome sends the events of the first few entries, and returns the others.
func (s *search) sendSome(unsent []uint64) []uint64 {
	if len(unsent) == 0 {
		return nil
	}
	l := s.Ledger
	name := s.rule.Name
	totals := l.totals[name]
	sent := 0
	for hasRoom := true; hasRoom && sent < min(len(unsent), eventsPerTurn); sent++ {
		hash := unsent[sent]
		if !l.plan.baselines[name].known.has(hash) {
			continue // It has been taken off the list meanwhile.
		}
		e := s.sightings[hash].toEvent(time.Now())
		sum := digest.Of(int64(hash), event.KindLookback, name, s.jobs[s.jobOf(hash)].Time.UTC().Format(time.RFC3339Nano))
		hasRoom = s.Send(e, sum, l.plan.rule(name).Sinks)
		delete(s.sightings, hash)
		s.outcome.Found++
		totals.Events++
	}
	l.totals[name] = totals
	for _, j := range s.jobs {
		j.Sent = max(j.Sent, unsent[sent-1])
		l.put(j.key(jobKey), encodeJSON(j.storedJob))
	}
	return unsent[sent:]
}

// finish ends the search's jobs, and notes its outcome.
func (s *search) finish() {
	l := s.Ledger
	name := s.rule.Name
	l.remove(s.jobs)
	l.running = nil
	s.outcome.Time = time.Now()
	s.outcome.Files = s.progress.filesDone.Load()
	l.last[name] = s.outcome
	l.put(keyOf(name, lastKey), encodeJSON(s.outcome))
	totals := l.totals[name]
	totals.Searches++
	l.totals[name] = totals
}
