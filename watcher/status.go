package watcher

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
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

type counters struct {
	rotations, gaps, refused atomic.Uint64
	trouble                  atomic.Pointer[string]

	// gapWarned says when each kind of gap was last logged. The watcher's mutex guards it.
	gapWarned map[string]time.Time
}

func (w *Watcher) count(source string) *counters {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.counters[source] == nil {
		w.counters[source] = &counters{gapWarned: map[string]time.Time{}}
	}
	return w.counters[source]
}

// report notes a feed's trouble, or with "" its end. It logs each change.
func (w *Watcher) report(source, trouble string) {
	switch was := w.count(source).trouble.Swap(&trouble); {
	case trouble != "" && (was == nil || *was != trouble):
		w.log.Warn("cannot read the source; will keep trying", "source", source, "error", trouble)
	case trouble == "" && was != nil && *was != "":
		w.log.Info("the source can be read again", "source", source)
	}
}

// gap counts a loss of a feed's records. It logs each reason at most every 10 s,
// with the details as for [slog.Logger.Warn].
func (w *Watcher) gap(source, reason string, details ...any) {
	c := w.count(source)
	w.mu.Lock()
	due := time.Since(c.gapWarned[reason]) > 10*time.Second
	if due {
		c.gapWarned[reason] = time.Now()
	}
	w.mu.Unlock()
	if due {
		w.log.With("source", source).Warn("gap: "+reason, details...)
	}
	c.gaps.Add(1)
}

// A troubleBoard reports the troubles of a feed that can have several at once,
// each of which ends by itself. Any goroutine may use it.
type troubleBoard struct {
	w      *Watcher
	source string

	mu      sync.Mutex
	byTopic map[string]string
}

func newTroubleBoard(w *Watcher, source string) *troubleBoard {
	return &troubleBoard{w: w, source: source, byTopic: map[string]string{}}
}

// set notes the trouble with a topic, or with "" its end.
func (b *troubleBoard) set(topic, trouble string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.byTopic[topic] == trouble {
		return
	}
	if trouble == "" {
		delete(b.byTopic, topic)
	} else {
		b.byTopic[topic] = trouble
	}
	all := slices.Compact(slices.Sorted(maps.Values(b.byTopic)))
	b.w.report(b.source, strings.Join(all, "; "))
}

// Status may be called from any goroutine. It fails if the reading of files is
// stuck until ctx ends, as on a network file system that does not answer.
func (w *Watcher) Status(ctx context.Context) ([]SourceStatus, error) {
	var files map[string][]FileStatus
	var fileTroubles map[string]string
	if !w.files.do(ctx, func() { files, fileTroubles = w.files.status() }) {
		return nil, errors.New("the file reader does not answer")
	}
	w.mu.Lock()
	sources := w.sources
	w.mu.Unlock()
	all := make([]SourceStatus, len(sources))
	for i, s := range sources {
		c := w.count(s.Name)
		all[i] = SourceStatus{
			Name: s.Name, Type: s.Type, Files: files[s.Name], Trouble: fileTroubles[s.Name],
			Rotations: c.rotations.Load(), Gaps: c.gaps.Load(), Refused: c.refused.Load(),
		}
		if trouble := c.trouble.Load(); trouble != nil {
			all[i].Trouble = *trouble
		}
	}
	return all, nil
}

// status returns the files of each source, and why one of them cannot be read.
func (f *follower) status() (bySource map[string][]FileStatus, troubles map[string]string) {
	byPath, covers := map[string]FileStatus{}, map[string]*cover{}
	reasons := map[string]string{}
	for _, fam := range f.families {
		for _, s := range fam.streams {
			if s.Gone != 0 || s.Copy || s.cover == nil || !s.followed && !s.unread() {
				continue
			}
			file := FileStatus{Path: s.Path, Offset: s.next(), Lag: byPath[s.Path].Lag, Unreadable: s.failed}
			if s.content != nil && s.content.archive == nil && s.zerosTo == 0 {
				// Nothing else looks at the size while the receiver is stalled.
				if info, err := s.content.file.Stat(); err == nil {
					file.Lag += max(0, info.Size()-s.Size)
				}
			}
			if s.unread() {
				file.Lag += s.Size - s.next()
			}
			if s.failed {
				reasons[s.Path] = f.warned[s.Holder]
			}
			file.Unreadable = file.Unreadable || byPath[s.Path].Unreadable
			byPath[s.Path], covers[s.Path] = file, s.cover
		}
	}
	for _, b := range f.outbox.Blocks { // read, but not taken yet
		if file, ok := byPath[b.Path]; ok {
			file.Lag += int64(len(b.Data))
			byPath[b.Path] = file
		}
	}
	for _, file := range f.unreadable {
		byPath[file.path], covers[file.path] = FileStatus{Path: file.path, Lag: file.info.Size(), Unreadable: true}, file.cover
		reasons[file.path] = f.warned[file.name]
	}
	for path := range f.listErrors {
		byPath[path], covers[path] = FileStatus{Path: path, Unreadable: true}, f.discovery.coverOfFolder(path)
		reasons[path] = f.warned[path]
	}
	for _, pipe := range f.pipes {
		byPath[pipe.path], covers[pipe.path] = FileStatus{Path: pipe.path}, &cover{sources: pipe.sources}
	}
	bySource, troubles = map[string][]FileStatus{}, map[string]string{}
	for _, path := range slices.Sorted(maps.Keys(byPath)) {
		for _, source := range covers[path].sources {
			bySource[source.Name] = append(bySource[source.Name], byPath[path])
			if byPath[path].Unreadable && troubles[source.Name] == "" {
				troubles[source.Name] = reasons[path]
			}
		}
	}
	return bySource, troubles
}
