// Package logtime reads the stamps of records in blocks, each as its source says.
package logtime

import (
	"iter"
	"log/slog"
	"time"

	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	// maxSkipped is how many records with no stamp are passed over in search of one that has.
	maxSkipped = 128
	// fewSkipped takes its place after such a search has failed, since the log may have no stamps at all.
	fewSkipped = 2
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
	return r.finder.Find(text, rec.Stamp)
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

// First returns the stamp of the first record in a block that has one.
func (r *Reader) First(b *record.Block) (stamp.Stamp, bool) { return r.search(b, b.From(0)) }

// Before returns the stamp of the nearest record that has one, and ends before Data[at].
func (r *Reader) Before(b *record.Block, at int) (stamp.Stamp, bool) {
	return r.search(b, func(yield func(record.Record) bool) {
		for at > 0 {
			rec := b.RecordAt(at - 1)
			if !yield(rec) {
				return
			}
			at = rec.Start
		}
	})
}

// search returns the first stamp among some records of a block.
func (r *Reader) search(b *record.Block, records iter.Seq[record.Record]) (stamp.Stamp, bool) {
	if b.Piece != record.Whole {
		return stamp.Stamp{}, false
	}
	tries := maxSkipped
	if r.failed && b.Origin == r.origin {
		tries = fewSkipped
	}
	for rec := range records {
		s, outcome := r.Of(b.Origin, &rec, b.Data[rec.Start:rec.End])
		if outcome == stamp.Found {
			r.failed = false
			return s, true
		}
		tries--
		if tries == 0 {
			r.failed = true
			break
		}
	}
	return stamp.Stamp{}, false
}

// Last returns the stamp of the last record in a block that has one.
func (r *Reader) Last(b *record.Block) (stamp.Stamp, bool) { return r.Before(b, len(b.Data)) }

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
