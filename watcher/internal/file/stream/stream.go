// Package stream keeps the generations of logs, and reads them.
//
// A [Stream] is one generation. A [Table] has them all, with their open files,
// and an [Outbox] gathers what has been read. A position is only ever stored
// together with the blocks that lead up to it.
//
// Which file holds which stream is decided elsewhere, by package identity.
package stream

import (
	"crypto/rand"
	"io/fs"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/pipe"
)

// A Stream is one generation of a log: the bytes that were written between two
// rotations. It moves from file to file as it is renamed, copied and compressed.
type Stream struct {
	ID string
	Position
	lifecycle
	Family *Family
	// Cover is nil while no source takes it.
	Cover *discovery.Cover
	// Content is nil while its file is closed.
	Content *content.Reader

	// Followed, Ambiguous and Number are those of its holder's [discovery.File].
	Followed, Ambiguous bool
	Number              int

	// FirstSeen is when it was found. It is zero for a stream of an earlier run.
	FirstSeen time.Time
	// ActiveAt is when it last grew, or lost its name.
	ActiveAt time.Time
	// ComparedSize is how much of it is known to be the same as another stream.
	ComparedSize int64

	// NeedsCheck stops reading until a survey has checked its file.
	NeedsCheck bool
	// Failed is set if it could not be read. The next survey tries again.
	Failed bool

	Loss Loss

	// framer is nil until the stream is read.
	framer *frame.Framer
	tail   *pipe.TailReader
	// grown is the stat that Size came from. It is nil once the content has been checked.
	grown fs.FileInfo
	// zerosTo is the end of the zeros before which reading has stopped.
	zerosTo  int64
	holes    holeWatch
	rewrite  rewriteWatch
	handover handover
	// landmarksAt is when its landmarks were last moved.
	landmarksAt time.Time
}

// New returns a stream that has no file yet, and is in no table.
func New(now time.Time) *Stream { return &Stream{ID: rand.Text(), FirstSeen: now} }

// Next returns the offset at which reading goes on.
func (s *Stream) Next() int64 {
	if s.framer != nil {
		return s.framer.Next()
	}
	return s.Offset
}

// HasUnread reports whether there is something to read, as far as is known.
func (s *Stream) HasUnread() bool { return !s.Copy && s.Next() < s.Size && s.zerosTo < s.Size }

// CanBeRead reports whether it has something to read, and a file that works.
func (s *Stream) CanBeRead() bool { return s.HasUnread() && s.HasFile() && !s.Failed }

// IsBlank reports whether nothing is known of its content.
func (s *Stream) IsBlank() bool { return s.HeadSize == 0 && s.Read == 0 }

// IsFresh reports whether it has been neither read nor let into the state Reading.
func (s *Stream) IsFresh() bool { return s.Read == 0 && !s.HasReachedReading() }

// HasLogName reports whether its holder is the log itself, and no rotation.
func (s *Stream) HasLogName() bool { return s.Holder == s.Log }

// IsCurrent reports whether it is the generation that is being written.
func (s *Stream) IsCurrent() bool { return s.HasLogName() && s.Followed }

// IsDeleted reports whether only the stream's descriptor keeps its file alive.
func (s *Stream) IsDeleted() bool { return s.Content != nil && s.Content.IsDeleted() }

// IsIn reports whether a file is the stream's last holder, and not a later one
// that has got its inode.
func (s *Stream) IsIn(file *discovery.File) bool {
	if file.ID().Inode != s.Inode {
		return false
	}
	born := file.Born()
	return born == 0 || s.Born == 0 || born == s.Born
}

// IsWithin reports whether another stream has the same start, and at least as much.
func (s *Stream) IsWithin(other *Stream) bool {
	return other.HasFile() && !s.IsBlank() && other.Size >= s.Size && slices.Equal(other.Heads, s.Heads)
}

// KnownSize returns how much of the stream a file can be checked for.
func (s *Stream) KnownSize() int64 {
	if s.Content != nil {
		return s.Size
	}
	return max(s.Read, int64(s.HeadSize))
}

// WaitsUntil returns the next moment at which its file needs a look although
// nothing has changed, or the zero time.
func (s *Stream) WaitsUntil(now time.Time) (first time.Time) {
	for _, at := range []time.Time{s.holes.until, s.rewrite.certainAt} {
		if at.After(now) && (first.IsZero() || at.Before(first)) {
			first = at
		}
	}
	return first
}

// Lag returns the number of bytes that are waiting to be read.
func (s *Stream) Lag() (lag int64) {
	if s.HasUnread() {
		lag = s.Size - s.Next()
	}
	// Nothing else looks at the size while the receiver is stalled.
	if s.Content != nil && s.Content.Archive == nil && s.zerosTo == 0 {
		if info, err := s.Content.File.Stat(); err == nil {
			lag += max(0, info.Size()-s.Size)
		}
	}
	return lag
}
