package stream

import (
	"cmp"
	"maps"
	"slices"
	"syscall"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
)

// OpenFiles keeps the files of streams open, as many as the process can spare.
// An open file can be read to its end whatever happens to its name.
type OpenFiles struct {
	// Limit is how many may be open at once.
	Limit int
	// Listed has the names in the last listing. Those can be opened again.
	Listed map[string]bool
	open   map[*Stream]bool
}

// newOpenFiles leaves half of the process's descriptors for all else.
func newOpenFiles() *OpenFiles {
	limit := syscall.Rlimit{Cur: 1024}
	_ = syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) // If it fails, the guess stands.
	return &OpenFiles{Limit: int(max(2, min(limit.Cur, 1<<20)/2)), open: map[*Stream]bool{}}
}

// Count returns how many are open.
func (o *OpenFiles) Count() int { return len(o.open) }

// Open makes sure that a stream's holder is open.
func (o *OpenFiles) Open(s *Stream) error {
	if s.Content != nil {
		return nil
	}
	reader, err := content.Open(s.Holder, s.FileID)
	if err == nil {
		o.Attach(s, reader)
	}
	return err
}

// Attach gives a stream a file that is open already. It closes others if there are too many.
func (o *OpenFiles) Attach(s *Stream, reader *content.Reader) {
	o.Close(s)
	if len(o.open) >= o.Limit {
		o.closeIdlest()
	}
	s.Content = reader
	o.open[s] = true
}

// Close closes a stream's file, if that is open.
func (o *OpenFiles) Close(s *Stream) {
	if s.Content == nil {
		return
	}
	s.Content.Close()
	s.Content = nil
	s.tail = nil
	delete(o.open, s)
}

// CloseAll closes every file.
func (o *OpenFiles) CloseAll() {
	for s := range o.open {
		o.Close(s)
	}
}

// closeIdlest closes a tenth of the files. It takes those with nothing unread
// first, and last of all those that no name would lead back to.
func (o *OpenFiles) closeIdlest() {
	worth := func(s *Stream) int {
		switch {
		case !s.HasUnread():
			return 0
		case o.Listed[s.Holder]:
			return 1
		default:
			return 2
		}
	}
	open := slices.SortedFunc(maps.Keys(o.open), func(a, b *Stream) int {
		return cmp.Or(worth(a)-worth(b), a.ActiveAt.Compare(b.ActiveAt))
	})
	for _, s := range open[:min(len(open), len(open)/10+1)] {
		o.Close(s)
	}
}
