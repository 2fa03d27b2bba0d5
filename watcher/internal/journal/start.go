package journal

import (
	"context"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/record"
)

// Open fixes where the source starts.
func (j *journal) Open() record.Batch {
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	key := j.positions.key
	saved := j.host.Recall(key)
	listing := j.watch.refresh()
	tracked := j.positions.restore(saved)
	switch {
	case saved[key] == nil:
		if j.source.Start == configs.StartEnd && !j.host.Reread {
			j.startAtEnd(ctx, listing)
		}
	case tracked:
		j.positions.rewindShrunken(listing)
		j.lines.restore(saved[key+openLinesKey])
	case j.positions.cursor.text != "":
		j.startAtCursor(ctx, listing)
	}
	j.losses.start(listing)
	return record.Batch{Checkpoints: append(j.positions.checkpoints(), j.lines.checkpoint(key+openLinesKey))}
}

// startAtEnd passes over all that the journal holds now.
func (j *journal) startAtEnd(ctx context.Context, listing journalListing) {
	for _, sequence := range listing.sequences() {
		j.positions.skipPast(listing.newest(sequence))
	}
	// If this fails, so does the follower, which says why.
	j.positions.cursor, _ = j.journalctlFor(followerTopic).first(ctx, entryQuery{args: []string{"--lines=1"}})
}

// startAtCursor goes on from a cursor that was stored with no positions.
func (j *journal) startAtCursor(ctx context.Context, listing journalListing) {
	ctl := j.journalctlFor(followerTopic)
	cursor := j.positions.cursor
	if len(listing.files) > 0 && !slices.Contains(listing.sequences(), cursor.sequence) {
		next, err := ctl.first(ctx, entryQuery{args: []string{"--cursor=" + cursor.text}})
		if err == nil && next.text == "" {
			j.host.Log.Warn("the saved cursor is not of this journal, which is read from its start", "source", j.source.Name)
			j.positions.cursor = journalCursor{}
			return
		}
	}
	j.positions.deriveFromCursor(ctx, ctl, listing)
}
