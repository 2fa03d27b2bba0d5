package stream

import (
	"bytes"
	"io/fs"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/readat"
)

// A small log may be written anew with the same bytes, as by "echo ok > log".
// Only its times show that, and they have to be told from those of a touch.

const (
	// MaxRewrite is the largest log that counts as written anew when only its time changes.
	MaxRewrite = 64 << 10
	// rewriteDelay tells a rewrite from an append, which sets the time just before the size.
	rewriteDelay = 100 * time.Millisecond
)

// A rewriteWatch is the evidence that a stream's file has been written anew.
type rewriteWatch struct {
	// sawWrite is set if a change event has announced a write since the last look.
	sawWrite bool
	// sawTruncation is set if a look has found the file shorter than what was read.
	sawTruncation bool
	// certainAt is when a rewrite is certain, unless the file grows first. It is
	// zero if there is no sign of one.
	certainAt time.Time
	// isAppendedTo is set once the file has grown after a pause. Such a log is not
	// written in one go, so that a real rewrite would show as a truncation.
	isAppendedTo bool
}

// NoteWrite takes a change event that announces a write.
func (s *Stream) NoteWrite() { s.rewrite.sawWrite = true }

// noteGrowth takes the state of a file that is longer than was known.
func (s *Stream) noteGrowth(info fs.FileInfo) {
	const pause = int64(time.Second)
	hasPaused := s.Skipped || s.FileSize > 0 && info.ModTime().UnixNano()-s.Modified >= pause
	s.rewrite = rewriteWatch{isAppendedTo: s.rewrite.isAppendedTo || hasPaused}
}

// MayBeRewritten reports whether a sign of a rewrite waits for another look.
func (s *Stream) MayBeRewritten() bool {
	return s.rewrite.sawTruncation || !s.rewrite.certainAt.IsZero()
}

// IsAppendedTo reports whether the file has been seen to grow after a pause.
func (s *Stream) IsAppendedTo() bool { return s.rewrite.isAppendedTo }

// noticeRewrite looks whether a file that has the same bytes as before has been
// written anew, and reports whether that is certain. info is from before its
// content was read.
func (s *Stream) noticeRewrite(info fs.FileInfo, now time.Time) bool {
	sawWrite := s.rewrite.sawWrite
	s.rewrite.sawWrite = false
	if info.Size() != s.FileSize {
		s.noteGrowth(info)
		return false
	}
	if s.rewrite.sawTruncation && s.isSmallAndRead() {
		s.Loss.Rewritten = true
		return true
	}
	s.rewrite.sawTruncation = false
	if !s.rewrite.certainAt.IsZero() {
		s.Loss.Rewritten = !now.Before(s.rewrite.certainAt)
		return s.Loss.Rewritten
	}
	modified := info.ModTime().UnixNano()
	if modified == s.Modified || !s.isSmallAndRead() || !s.HasLogName() || !s.Original || s.rewrite.isAppendedTo {
		return false
	}
	// A write sets two times. touch sets all three, and chmod only the last.
	accessed, changed := content.TimesOf(info)
	if modified != changed || accessed == modified && !sawWrite {
		return false
	}
	// A file server sets the time once more when a client's writes arrive.
	if content.IsRemote(s.Content.File) && bytes.Count(readat.Some(s.Content, 0, MaxRewrite), []byte("\n")) > 1 {
		return false
	}
	s.rewrite.certainAt = now.Add(rewriteDelay)
	return false
}

// isSmallAndRead reports whether a stream is small, and all of it has been read as text.
func (s *Stream) isSmallAndRead() bool {
	return s.Read > 0 && s.Read == s.FileSize && s.Read <= MaxRewrite && !s.Archive && len(s.Holes) == 0
}
