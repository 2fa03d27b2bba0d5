package file

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// A Status is the state of one log, with all of its generations.
type Status struct {
	Path string
	// Offset is how far its latest generation has been read.
	Offset int64
	// Lag is the number of bytes that are waiting to be read.
	Lag int64
	// Trouble is why it cannot be opened or read, if so.
	Trouble string

	sources []configs.Source
}

// Status returns the files of each source, by its name. It fails if the follower
// is stuck until ctx ends, as on a network file system that does not answer.
func (f *Follower) Status(ctx context.Context) (map[string][]Status, error) {
	var byPath map[string]Status
	if !f.do(ctx, func() { byPath = f.statusByPath() }) {
		return nil, errors.New("the file reader does not answer")
	}
	bySource := map[string][]Status{}
	for _, path := range slices.Sorted(maps.Keys(byPath)) {
		for _, source := range byPath[path].sources {
			bySource[source.Name] = append(bySource[source.Name], byPath[path])
		}
	}
	return bySource, nil
}

func (f *Follower) statusByPath() map[string]Status {
	byPath := statusOfStreams(f.table)
	troubles := f.table.Troubles
	for _, file := range slices.AppendSeq(slices.Clone(f.surveyor.Last.Unreadable), maps.Values(f.pipes.unreadable)) {
		byPath[file.Path] = Status{Path: file.Path, Lag: file.Info.Size(), Trouble: troubles.Of(file.Name), sources: file.Cover.Sources}
	}
	for path := range f.surveyor.Last.Unlistable {
		byPath[path] = Status{Path: path, Trouble: troubles.Of(path), sources: f.surveyor.Lister().SourcesNear(path)}
	}
	for _, reader := range f.pipes.readers {
		byPath[reader.Path] = Status{Path: reader.Path, sources: reader.Sources}
	}
	return byPath
}

// statusOfStreams adds up the streams of each path.
func statusOfStreams(table *stream.Table) map[string]Status {
	byPath := map[string]Status{}
	for _, family := range table.Families {
		for _, s := range family.Streams {
			if !s.HasFile() || s.Copy || s.Cover == nil || !s.Followed && !s.HasUnread() {
				continue
			}
			earlier := byPath[s.Path]
			status := Status{Path: s.Path, Offset: s.Next(), Lag: earlier.Lag + s.Lag(), Trouble: earlier.Trouble, sources: s.Cover.Sources}
			if s.Failed {
				status.Trouble = table.Troubles.Of(s.Holder)
			}
			byPath[s.Path] = status
		}
	}
	// These blocks have been read, but not taken yet.
	for _, block := range table.Outbox.Batch.Blocks {
		if status, ok := byPath[block.Path]; ok {
			status.Lag += int64(len(block.Data))
			byPath[block.Path] = status
		}
	}
	return byPath
}
