package scan

import (
	"time"

	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/watcher"
)

// recordTimes finds out when the records of one job were written.
type recordTimes struct {
	stamps    logtime.Trail
	writtenBy time.Time
	// previous is the latest stamp that was read.
	previous time.Time
	// lookedAhead says that the job has been searched for its first stamp.
	lookedAhead bool
}

func (t *recordTimes) startJob(in *Input) {
	t.writtenBy = in.WrittenBy(time.Now())
	t.previous = time.Time{}
	t.lookedAhead = false
	t.stamps = logtime.Trail{}
}

// of returns a record's own stamp, or the zero time.
func (t *recordTimes) of(f *rules.Found) (time.Time, stamp.Outcome) {
	s, outcome := t.stamps.Of(f.Origin, &f.Record.Record, f.Head())
	if outcome != stamp.Found {
		return time.Time{}, outcome
	}
	t.previous = s.Resolve(t.previous, t.writtenBy)
	return t.previous, outcome
}

// near returns the stamp of the nearest earlier record that has one, or the zero
// time. At the start of a job, it makes do with the nearest later one.
func (t *recordTimes) near(b *watcher.Block, f *rules.Found) time.Time {
	s, ok := t.stamps.Before(b, f.Start)
	if !ok && t.previous.IsZero() && !t.lookedAhead {
		t.lookedAhead = true
		s, ok = t.stamps.First(b, t.writtenBy)
	}
	if ok {
		t.previous = s.Resolve(t.previous, t.writtenBy)
	}
	return t.previous
}

// isInSpan reports whether a record was written within the scan's span. One with
// no stamp goes by the lines before it. If those have none either, it is kept.
func (w *worker) isInSpan(b *watcher.Block, f *rules.Found) bool {
	if w.Span.IsOpen() {
		return true
	}
	at, outcome := w.times.of(f)
	if at.IsZero() {
		at = w.times.near(b, f)
	}
	if at.IsZero() || logtime.IsUnreadable(outcome) {
		w.warnings.NoStamp(f.Origin, outcome)
	}
	return at.IsZero() || w.Span.Holds(at)
}

// stampEvents is the engine's [rules.PlainFunc].
func (w *worker) stampEvents(b *watcher.Block, f *rules.Found, hits []timed.Hit) (emit bool) {
	if !w.isInSpan(b, f) {
		return false
	}
	at, outcome := w.times.of(f)
	if logtime.IsUnreadable(outcome) {
		w.warnings.NoStamp(f.Origin, outcome)
	}
	for _, h := range hits {
		h.Event.LogTime = at
	}
	return true
}
