package lookback

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/watcher"
)

// bufferSize is less than live matching reads at a time, because a search can
// only give way between two reads.
const bufferSize = watcher.BufferSize / 2

// errLive stops reading where live matching has taken over.
var errLive = errors.New("the rest is matched live")

// A fileSearch is a search of one generation. What it finds is kept apart, since
// it is void if the file turns out to have been rotated meanwhile.
type fileSearch struct {
	*search
	file watcher.Generation
	// ends has, for each job, the offset from which records are left to live matching.
	ends []int64

	clock clock
	found sightings
	// crowded counts the records of which not all entries are known.
	crowded int
}

func (f *fileSearch) read(ctx context.Context, buf []byte) error {
	f.clock.writtenBy = writtenBy(f.file.Modified)
	engine := rules.NewPastEngine(f.set, f.Host, f.Mark, f.addRecord)
	end := slices.Max(f.ends)
	before := f.progress.bytesDone.Load()
	defer f.progress.bytesDone.Store(before)
	err := f.file.Read(buf, func(b *watcher.Block, read int64) error {
		if len(b.Data) > 0 && b.RecordAt(0).Offset >= end {
			return errLive
		}
		engine.Process(b, time.Now())
		f.clock.endBlock(b)
		f.progress.bytesDone.Store(before + min(read, f.file.Size))
		f.Pacer.giveWay()
		return ctx.Err()
	})
	if errors.Is(err, errLive) {
		return nil
	}
	return err
}

// addRecord counts a record that has hit for each of its entries.
func (f *fileSearch) addRecord(b *watcher.Block, record *rules.Found) {
	f.Pacer.step()
	at, isOwnStamp := f.clock.of(b, record)
	isOwed := func(job int) bool {
		return record.Offset < f.ends[job] && (at.IsZero() || !at.Before(f.since(f.jobs[job])))
	}
	entries, isAll := record.Entries()
	if !isAll && isOwed(0) {
		f.crowded++
	}
	for _, entry := range entries {
		hash := hashOf(entry)
		if job := f.jobOf(hash); job < 0 || !isOwed(job) {
			continue
		}
		s := f.found.of(hash)
		s.count += record.Repeats()
		if s.isBefore(at, &f.file) {
			s.last = lastLine{event: record.EventOf(entry, f.Host), at: at, file: &f.file}
			if isOwnStamp {
				s.last.event.LogTime = at
			}
		}
	}
}
