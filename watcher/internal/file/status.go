package file

import (
	"context"
	"errors"
	"maps"
	"slices"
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

	cover *cover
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
		for _, source := range byPath[path].cover.sources {
			bySource[source.Name] = append(bySource[source.Name], byPath[path])
		}
	}
	return bySource, nil
}

func (f *Follower) statusByPath() map[string]Status {
	byPath := map[string]Status{}
	for _, fam := range f.families {
		for _, s := range fam.streams {
			if s.Gone != 0 || s.Copy || s.cover == nil || !s.followed && !s.unread() {
				continue
			}
			earlier := byPath[s.Path]
			status := Status{Path: s.Path, Offset: s.next(), Lag: earlier.Lag + s.lag(), Trouble: earlier.Trouble, cover: s.cover}
			if s.failed {
				status.Trouble = f.warned[s.Holder]
			}
			byPath[s.Path] = status
		}
	}
	for _, b := range f.outbox.Blocks { // These have been read, but not taken yet.
		if status, ok := byPath[b.Path]; ok {
			status.Lag += int64(len(b.Data))
			byPath[b.Path] = status
		}
	}
	for _, file := range f.unreadable {
		byPath[file.path] = Status{Path: file.path, Lag: file.info.Size(), Trouble: f.warned[file.name], cover: file.cover}
	}
	for path := range f.listErrors {
		byPath[path] = Status{Path: path, Trouble: f.warned[path], cover: f.discovery.coverOfFolder(path)}
	}
	for _, p := range f.pipes {
		byPath[p.Path] = Status{Path: p.Path, cover: &cover{sources: p.Sources}}
	}
	return byPath
}

// lag returns the number of bytes that are waiting to be read.
func (s *stream) lag() (lag int64) {
	if s.unread() {
		lag = s.Size - s.next()
	}
	// Nothing else looks at the size while the receiver is stalled.
	if s.content != nil && s.content.archive == nil && s.zerosTo == 0 {
		if info, err := s.content.file.Stat(); err == nil {
			lag += max(0, info.Size()-s.Size)
		}
	}
	return lag
}
