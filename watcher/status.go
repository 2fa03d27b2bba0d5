package watcher

import (
	"cmp"
	"context"
)

// A SourceStatus is the state of one source. Counts are since [New].
type SourceStatus struct {
	Name, Type string
	Files      []FileStatus
	Rotations  uint64
	// Gaps counts the times that records were seen to be lost.
	Gaps uint64
	// Refused counts connections that were closed because of the limit.
	Refused uint64
	// Trouble is why the source cannot be read at the moment, if so.
	Trouble string
}

// A FileStatus is the state of one log, with all of its generations.
type FileStatus struct {
	Path string
	// Offset is how far its latest generation has been read.
	Offset int64
	// Lag is the number of bytes that are waiting to be read.
	Lag int64
	// Unreadable is set while it cannot be opened or read.
	Unreadable bool
}

// Status returns the state of each source, and may be called from any goroutine.
// It fails if the reading of files is stuck until ctx ends, as on a network file
// system that does not answer.
func (w *Watcher) Status(ctx context.Context) ([]SourceStatus, error) {
	files, err := w.files.Status(ctx)
	if err != nil {
		return nil, err
	}
	w.mu.Lock()
	sources := w.sources
	w.mu.Unlock()
	all := make([]SourceStatus, len(sources))
	for i, source := range sources {
		counters := w.host.Counters(source.Name)
		status := SourceStatus{
			Name: source.Name, Type: source.Type, Trouble: counters.Trouble(),
			Rotations: counters.Rotations.Load(), Gaps: counters.Gaps.Load(), Refused: counters.Refused.Load(),
		}
		for _, f := range files[source.Name] {
			status.Files = append(status.Files, FileStatus{Path: f.Path, Offset: f.Offset, Lag: f.Lag, Unreadable: f.Trouble != ""})
			status.Trouble = cmp.Or(status.Trouble, f.Trouble)
		}
		all[i] = status
	}
	return all, nil
}
