package journal

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/watcher/record"
)

// A journal's checkpoints are its key, which holds the last cursor, and that key
// with one of these after it.
const (
	// sequenceKey and a sequence's id hold a sequencePosition.
	sequenceKey = "#sequence/"
	// trackedKey holds the last cursor too. Where the two differ, the cursor was
	// stored by a release that keeps nothing else.
	trackedKey = "#tracked"
	// openLinesKey holds the starts of the lines that have come in part.
	openLinesKey = "#open"

	noCursor = "-"
	// maxAbsentSequences bounds the positions that are kept of sequences with no
	// files. Those come back when a folder was only unmounted.
	maxAbsentSequences = 256
)

// A sequencePosition says how far one sequence has been read. A single cursor
// cannot do that for a whole journal, because only the wall clock orders the
// entries of different sequences and boots.
type sequencePosition struct {
	// Number is that of the last entry that was read, and Time its wall clock.
	Number uint64 `json:"number"`
	Time   uint64 `json:"time"`
	// Boot and Monotonic are kept for a sequence in the runtime journal, so that
	// its entries are known when journald has copied them to the disk.
	Boot      string `json:"boot,omitempty"`
	Monotonic uint64 `json:"monotonic,omitempty"`
	// Vacuumed says that the entry's file was deleted with nothing left to read in it.
	Vacuumed bool `json:"vacuumed,omitempty"`
}

// journalPositions is how far a journal has been read.
type journalPositions struct {
	key string
	// cursor names the last entry that was read. It is empty before the first.
	cursor     journalCursor
	bySequence map[string]sequencePosition
	// changed holds the sequences whose checkpoints are due.
	changed map[string]bool
}

func newJournalPositions(key string) *journalPositions {
	return &journalPositions{key: key, bySequence: map[string]sequencePosition{}, changed: map[string]bool{}}
}

// restore reads the checkpoints. It reports whether they cover every sequence.
func (p *journalPositions) restore(saved map[string][]byte) (tracked bool) {
	p.cursor = parseCursor(strings.TrimPrefix(string(saved[p.key]), noCursor))
	tracked = string(saved[p.key+trackedKey]) == string(saved[p.key])
	for key, value := range saved {
		sequence, ok := strings.CutPrefix(key, p.key+sequenceKey)
		if !ok {
			continue
		}
		var position sequencePosition
		if tracked && json.Unmarshal(value, &position) == nil {
			p.bySequence[sequence] = position
		} else {
			p.changed[sequence] = true
		}
	}
	return tracked
}

func (p *journalPositions) number(sequence string) uint64 { return p.bySequence[sequence].Number }

func (p *journalPositions) set(sequence string, position sequencePosition) {
	p.bySequence[sequence] = position
	p.changed[sequence] = true
}

// advance moves past an entry.
func (p *journalPositions) advance(c journalCursor, volatile bool) {
	position := sequencePosition{Number: c.number, Time: c.realtime}
	if volatile {
		position.Boot = c.boot
		position.Monotonic = c.monotonic
	}
	p.set(c.sequence, position)
	p.cursor = c
}

// skipPast moves to the end of a file.
func (p *journalPositions) skipPast(f journalFile) {
	position := sequencePosition{Number: f.last, Time: f.lastTime, Vacuumed: f.entries == 0}
	if f.isVolatile() {
		position.Boot = f.lastBoot
		position.Monotonic = f.lastMonotonic
	}
	p.set(f.sequence, position)
}

// wasReadVolatile reports whether an entry on the disk is a copy of one that was
// read from the runtime journal.
func (p *journalPositions) wasReadVolatile(c journalCursor) bool {
	for _, position := range p.bySequence {
		if position.Boot == c.boot && position.Monotonic >= c.monotonic {
			return true
		}
	}
	return false
}

// deriveFromCursor sets each sequence to where journalctl would go on from the cursor.
func (p *journalPositions) deriveFromCursor(ctx context.Context, ctl journalctl, listing journalListing) {
	for _, sequence := range listing.sequences() {
		files := listing.after(sequence, 0)
		if sequence == p.cursor.sequence || len(files) == 0 {
			continue
		}
		next, err := ctl.first(ctx, entryQuery{files: pathsOf(files), args: []string{"--cursor=" + p.cursor.text}})
		switch {
		case err != nil: // The sequence is read from its start, which loses nothing.
		case next.text == "":
			p.skipPast(listing.newest(sequence))
		case next.number > files[0].first:
			p.set(sequence, sequencePosition{Number: next.number - 1, Time: next.realtime})
		}
	}
	p.advance(p.cursor, false)
}

// rewindShrunken deals with files that have lost their last entries, as in a power
// cut. New entries then take numbers that have been read.
func (p *journalPositions) rewindShrunken(listing journalListing) {
	for _, sequence := range listing.sequences() {
		newest := listing.newest(sequence)
		position := p.bySequence[sequence]
		switch {
		case newest.last >= position.Number || len(listing.problems) > 0:
		case newest.lastTime > position.Time:
			p.set(sequence, sequencePosition{Number: max(newest.first, 1) - 1, Vacuumed: true})
		default:
			p.skipPast(newest)
		}
	}
}

// prune forgets the oldest sequences that have no files.
func (p *journalPositions) prune(listing journalListing) {
	if len(p.bySequence) <= maxAbsentSequences || len(listing.problems) > 0 {
		return
	}
	absent := maps.Clone(p.bySequence)
	for _, f := range listing.files {
		delete(absent, f.sequence)
	}
	oldestFirst := slices.SortedFunc(maps.Keys(absent), func(a, b string) int { return cmp.Compare(absent[a].Time, absent[b].Time) })
	for _, sequence := range oldestFirst[:max(0, len(absent)-maxAbsentSequences)] {
		delete(p.bySequence, sequence)
		p.changed[sequence] = true
	}
}

// checkpoints returns the cursor, and the positions that have changed since the last call.
func (p *journalPositions) checkpoints() []record.Checkpoint {
	cursor := []byte(cmp.Or(p.cursor.text, noCursor))
	checkpoints := []record.Checkpoint{{Key: p.key, Value: cursor}, {Key: p.key + trackedKey, Value: cursor}}
	for sequence := range p.changed {
		c := record.Checkpoint{Key: p.key + sequenceKey + sequence}
		if position, ok := p.bySequence[sequence]; ok {
			c.Value, _ = json.Marshal(position) // Plain values cannot fail.
		}
		checkpoints = append(checkpoints, c)
	}
	clear(p.changed)
	return checkpoints
}
