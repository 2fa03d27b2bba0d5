// Package journal reads the systemd journal.
//
// It keeps a position for each sequence of entries, so a restart neither repeats
// nor skips one, whatever the clock does. Entries that were deleted unread are
// counted as gaps. A line that was cut into several entries is one record.
package journal

import (
	"context"
	"errors"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/record"
)

// A journal reads the systemd journal through journalctl.
//
// One journalctl follows the whole journal. It can skip entries without a word:
// those that its clock puts before the last one, and those of deleted files. So
// the entries' numbers are checked against each other and against the files'
// headers, and what was skipped is fetched by another journalctl, or is a gap.
type journal struct {
	host   *feed.Host
	source configs.Source
	ctl    journalctl
	units  unitFilter
	// entryLimit is how much of one entry is held in memory.
	entryLimit int

	troubles  *feed.TroubleBoard
	watch     *fileWatch
	positions *journalPositions
	losses    *lossDetector
	lines     *lineJoiner

	out frame.Builder
	// unsent is the size of the entries that have been taken since the last batch.
	unsent int
	// attempts holds the sequences whose unread entries could not be fetched.
	attempts map[string]*fetchAttempts
}

// New is the [feed.Constructor] of journal sources.
func New(host *feed.Host, source configs.Source, _ feed.Reload) (feed.Feed, error) {
	program, err := exec.LookPath("journalctl")
	if err != nil {
		return nil, errors.New("journalctl is not installed, or not in PATH")
	}
	// The key says what is read, so that renaming the source changes nothing.
	key := "journal/" + source.Directory + "/" + strings.Join(slices.Sorted(slices.Values(source.Units)), ",")
	j := &journal{
		host:       host,
		source:     source,
		ctl:        journalctl{program: program, directory: source.Directory},
		units:      newUnitFilter(source.Units),
		entryLimit: int(source.MaxLineSize) + minEntryLimit,
		troubles:   feed.NewTroubleBoard(host, source.Name),
		positions:  newJournalPositions(key),
		out:        frame.Builder{Origin: frame.NewOrigin(key, "", source)},
		attempts:   map[string]*fetchAttempts{},
	}
	j.watch = &fileWatch{directory: source.Directory, troubles: j.troubles, deleted: map[string]journalFile{}}
	j.losses = &lossDetector{positions: j.positions, watch: j.watch, gap: j.gap, reported: map[string]uint64{}}
	j.lines = &lineJoiner{out: &j.out, pauses: host.Pauses, holdLimit: min(int(source.MaxLineSize), record.BufferSize)}
	return j, j.units.check()
}

func (*journal) Discard() {}

func (j *journal) gap(reason string) { j.host.Gap(j.source.Name, reason) }

// journalctlFor returns a journalctl whose complaints are the source's trouble,
// until the topic is cleared or they are replaced by those of a later run.
func (j *journal) journalctlFor(topic string) journalctl {
	const maxShown = 4
	var complaints []string
	ctl := j.ctl
	ctl.complain = func(line string) {
		switch {
		case slices.Contains(complaints, line):
		case len(complaints) < maxShown:
			complaints = append(complaints, line)
			j.troubles.Set(topic, "journalctl: "+strings.Join(complaints, " "))
		default:
			j.host.Log.Warn("journalctl: "+line, "source", j.source.Name)
		}
	}
	return ctl
}

// interval is the time between two looks at the journal's files and open lines.
func (j *journal) interval() time.Duration { return j.host.Pauses.Long / 10 }

func (j *journal) Run(ctx context.Context) {
	var group sync.WaitGroup
	defer group.Wait()
	group.Go(func() { j.watch.run(ctx, j.interval()) })
	j.reopenLines(ctx)

	followed := newFollower(j, &group)
	audit := auditor{j: j}
	ticker := time.NewTicker(j.interval())
	defer ticker.Stop()
	for ctx.Err() == nil {
		waitingSince := time.Now()
		select {
		case <-followed.restart.C:
			followed.start(ctx)
		case err := <-followed.ended:
			followed.noteEnd(ctx, err)
		case entries := <-followed.entries:
			audit.noteWait(time.Since(waitingSince))
			followed.handle(ctx, entries)
		case <-ticker.C:
			audit.noteWait(time.Since(waitingSince))
			audit.run(ctx)
			followed.recheckComplaint()
			j.lines.age(j.interval())
		case <-ctx.Done():
		}
		// What is not sent at a stop has no checkpoint either, and is read again.
		if ctx.Err() == nil {
			j.flush()
		}
	}
}

// take hands over an entry that comes after its sequence's position. It fails
// only if ctx ends, and then leaves the entry unread.
func (j *journal) take(ctx context.Context, entry *journalEntry) error {
	cursor := entry.cursor
	file := j.fileOf(cursor)
	isCopy := !file.isVolatile() && j.source.Directory == "" && j.positions.wasReadVolatile(cursor)
	if !isCopy && j.units.selects(entry) && !entry.isFromLogkarp() {
		if err := j.addEntry(ctx, entry); err != nil {
			return err
		}
	}
	j.positions.advance(cursor, file.isVolatile())
	j.unsent += entry.size
	if j.unsent >= record.BufferSize {
		j.flush()
	}
	return nil
}

// fileOf returns the system journal's file that an entry is in, or was last seen to follow.
func (j *journal) fileOf(cursor journalCursor) journalFile {
	if j.source.Directory != "" {
		return journalFile{}
	}
	listing := j.watch.latest()
	if file, ok := listing.holding(cursor.sequence, cursor.number); ok {
		return file
	}
	return listing.newest(cursor.sequence)
}

func (j *journal) addEntry(ctx context.Context, entry *journalEntry) error {
	if slices.ContainsFunc(entry.fields, journalField.needsRefetch) {
		return j.addLargeEntry(ctx, entry)
	}
	j.lines.add(entry, []byte(entry.get("MESSAGE")), true)
	return nil
}

// flush sends what has been taken, with the checkpoints that it leads to.
func (j *journal) flush() {
	batch := record.Batch{Blocks: j.out.Take()}
	if len(j.positions.changed) > 0 {
		batch.Checkpoints = j.positions.checkpoints()
	}
	if j.lines.changed {
		batch.Checkpoints = append(batch.Checkpoints, j.lines.checkpoint(j.positions.key+openLinesKey))
	}
	if len(batch.Blocks)+len(batch.Checkpoints) > 0 {
		j.host.Send(batch)
	}
	j.unsent = 0
}
