package logtime

import (
	"iter"
	"math"
	"time"

	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	// maxSkipped is how many records with no stamp are passed over in search of one that has.
	maxSkipped = 128
	// fewSkipped takes its place after such a search has failed, since the log may have no stamps at all.
	fewSkipped = 2
	// maxFrames is how many indented records do not count among those. A long trace is no sign of a log without stamps.
	maxFrames = 2048
	// maxBanner is how many bytes with no stamp a file may open with. Each of their records is tried.
	maxBanner = 1 << 20
	// maxFirstStep is the most that the next stamps can be after a block's first, for that to be believed.
	maxFirstStep = 365 * 24 * time.Hour
)

// First returns the stamp at which a block begins. That is its first, unless the
// next two show that to be wild. now is as for [stamp.Stamp.Resolve].
func (r *Reader) First(b *record.Block, now time.Time) (stamp.Stamp, bool) {
	tries := r.usualTries(b)
	if len(b.Data) > 0 && b.RecordAt(0).Offset < maxBanner {
		tries = math.MaxInt
	}
	first, rec, ok := r.search(b, b.From(0), tries)
	if !ok {
		return first, false
	}
	second, rec, ok := r.search(b, b.From(b.After(rec)), maxSkipped)
	if !ok {
		return first, true
	}
	third, _, ok := r.search(b, b.From(b.After(rec)), maxSkipped)
	isFar := func(other stamp.Stamp) bool {
		step := other.Resolve(time.Time{}, now).Sub(first.Resolve(time.Time{}, now))
		return step < 0 || step > maxFirstStep
	}
	if ok && isFar(second) && isFar(third) {
		return second, true
	}
	return first, true
}

// Last returns the stamp of the last record in a block that has one.
func (r *Reader) Last(b *record.Block) (stamp.Stamp, bool) {
	s, _, ok := r.search(b, backwards(b, 0, len(b.Data)), r.usualTries(b))
	return s, ok
}

func (r *Reader) usualTries(b *record.Block) int {
	if r.failed && b.Origin == r.origin {
		return fewSkipped
	}
	return maxSkipped
}

// search returns the first stamp among some records of a block, and its record.
func (r *Reader) search(b *record.Block, records iter.Seq[record.Record], tries int) (stamp.Stamp, record.Record, bool) {
	if b.Piece != record.Whole {
		return stamp.Stamp{}, record.Record{}, false
	}
	passesFrames := tries > fewSkipped
	frames := 0
	for rec := range records {
		text := b.Data[rec.Start:rec.End]
		s, outcome := r.Of(b.Origin, &rec, text)
		if outcome == stamp.Found {
			return s, rec, true
		}
		if isIndented(text) && frames < maxFrames && passesFrames {
			frames++
		} else {
			tries--
		}
		if tries == 0 {
			r.failed = true
			break
		}
	}
	return stamp.Stamp{}, record.Record{}, false
}

func isIndented(text []byte) bool { return len(text) > 0 && (text[0] == ' ' || text[0] == '\t') }

// backwards yields the records of Data[from:to], the last one first.
func backwards(b *record.Block, from, to int) iter.Seq[record.Record] {
	return func(yield func(record.Record) bool) {
		for to > from {
			rec := b.RecordAt(to - 1)
			if !yield(rec) {
				return
			}
			to = rec.Start
		}
	}
}

// A Trail remembers the latest stamp of one stream, for the records that have none.
// It is shown the stream's blocks in order, and looks at no record twice.
type Trail struct {
	Reader
	latest stamp.Stamp
	found  bool
	// searched is the index in the present block's Data up to which latest holds.
	searched int
}

// Before returns the stamp of the nearest record that has one, and ends before Data[at].
func (t *Trail) Before(b *record.Block, at int) (stamp.Stamp, bool) {
	// In a log with no stamps, a search with no limit would parse every line.
	const triesAfterFailure = 16
	if t.failed && b.Origin == t.origin {
		return t.advance(b, at, triesAfterFailure)
	}
	return t.advance(b, at, math.MaxInt)
}

// EndBlock is called after each block. It returns the stream's last stamp so far.
func (t *Trail) EndBlock(b *record.Block) (stamp.Stamp, bool) {
	s, ok := t.advance(b, len(b.Data), t.usualTries(b))
	t.searched = 0
	return s, ok
}

func (t *Trail) advance(b *record.Block, to, tries int) (stamp.Stamp, bool) {
	if s, _, ok := t.search(b, backwards(b, t.searched, to), tries); ok {
		t.latest = s
		t.found = true
	}
	t.searched = to
	return t.latest, t.found
}
