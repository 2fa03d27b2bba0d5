// Package logtime reads the stamps of records in blocks, each as its source says.
package logtime

import (
	"log/slog"
	"time"

	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Reader is used by one goroutine.
type Reader struct {
	finders map[record.TimeSettings]*stamp.Finder
	// finder is that of origin, which is the latest one.
	origin *record.Origin
	finder *stamp.Finder
	// failed says that the last search for a stamp has found none.
	failed bool
}

// Of returns the stamp of a record that has a text.
func (r *Reader) Of(origin *record.Origin, rec *record.Record, text []byte) (stamp.Stamp, stamp.Outcome) {
	if origin != r.origin {
		r.origin = origin
		r.failed = false
		r.finder = r.finderFor(origin.Time)
	}
	s, outcome := r.finder.Find(text, string(rec.Stamp))
	r.failed = r.failed && outcome != stamp.Found
	return s, outcome
}

func (r *Reader) finderFor(settings record.TimeSettings) *stamp.Finder {
	if r.finders == nil {
		r.finders = map[record.TimeSettings]*stamp.Finder{}
	}
	if r.finders[settings] == nil {
		finder, err := stamp.NewFinder(settings)
		if err != nil { // The settings were validated, so the zone's file has gone since.
			finder, _ = stamp.NewFinder(record.TimeSettings{Format: stamp.FormatNone})
		}
		r.finders[settings] = finder
	}
	return r.finders[settings]
}

// A Span is the time from Since up to, but not including, Until. Either may be zero, for no limit.
type Span struct{ Since, Until time.Time }

// IsOpen reports whether the span has no limit.
func (s Span) IsOpen() bool { return s.Since.IsZero() && s.Until.IsZero() }

// Holds reports whether a time lies within the span.
func (s Span) Holds(t time.Time) bool {
	return !t.Before(s.Since) && (s.Until.IsZero() || t.Before(s.Until))
}

// IsUnreadable reports whether a record seems to have a stamp, or should have, that cannot be used.
func IsUnreadable(outcome stamp.Outcome) bool {
	return outcome == stamp.Ambiguous || outcome == stamp.Misfit
}

// Warn logs why a record of an origin has no stamp.
func Warn(log *slog.Logger, origin *record.Origin, outcome stamp.Outcome) {
	message := `a record has no stamp in a known form; if it has one, set the source's "time_format"`
	switch outcome {
	case stamp.Ambiguous:
		message = `a stamp does not show which is the day and which the month, and is not used; set the source's "time_format", such as "%d/%m/%Y %H:%M:%S"`
	case stamp.Misfit:
		message = `a record does not fit the source's "time_format" or "time_field", and so has no stamp`
	default:
	}
	log.Warn(message, "source", origin.Sources[0], "path", origin.Path)
}
