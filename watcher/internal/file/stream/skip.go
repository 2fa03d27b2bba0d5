package stream

import (
	"bytes"

	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/record"
)

// SkipTo makes the stream count as read up to end, with nothing unfinished.
func (s *Stream) SkipTo(end int64) {
	s.Read = end
	s.Offset = end
	s.Replay = 0
	s.Tail = ""
	s.Skipped = false
	s.Holes = nil
	if s.Content != nil {
		if tail, err := content.ReadTail(s.Content, end); err == nil {
			s.Tail = content.Sum(tail)
		}
	}
}

// SkipArchive is SkipToEnd without the pass over an archive that its tail would cost.
func (s *Stream) SkipArchive() {
	s.Read = s.Size
	s.Offset = s.Size
}

// SkipToEnd leaves out all that the file holds now.
func (s *Stream) SkipToEnd() {
	end := s.Size
	if s.Content != nil && s.Content.Archive == nil {
		end = content.DataEnd(s.Content.File, end)
		if end < s.Size && s.endsInHalfCharacter(readat.Some(s.Content, max(0, end-content.FingerprintSize), int(min(end, content.FingerprintSize))), end) {
			end++
		}
	}
	s.SkipTo(end)
	s.Skipped = end > 0 && !s.Archive
}

// rewind goes back to the start of a record that history ended in the middle of,
// once more of it has been written: to its own file, or to that of its successor.
// Its second half alone could miss a pattern, escape an unless, or show a secret
// without the word that marks it. It reports whether it went back.
func (s *Stream) rewind(grown *Stream) bool {
	next := bytes.TrimLeft(readat.Some(grown.Content, grown.Offset, 2), "\x00")
	if len(next) == 0 {
		return false
	}
	s.Skipped = false
	settings := frame.SettingsOf(*s.Cover.Source())
	if (next[0] == '\n' || next[0] == '\r') && !settings.Wrapped() {
		return false // The line had all of its text, and is history.
	}
	start := s.unfinishedBefore(s.Offset, settings)
	if start >= s.Offset {
		return false
	}
	s.Replay = s.Offset
	s.Offset = start
	s.framer = nil
	return true
}

// rewindPredecessor is rewind for a record that may go on in s, which is about
// to be read from its start. It reports whether the predecessor has to be read first.
func (t *Table) rewindPredecessor(s *Stream) bool {
	previous := s.predecessor()
	if previous == nil || !previous.Skipped || !previous.HasFile() || previous.Cover == nil {
		return false
	}
	// After a rename, a writer finishes its line in the old file.
	if !previous.CopyTruncated && !frame.SettingsOf(*previous.Cover.Source()).Wrapped() {
		return false
	}
	// Opening the one may close the other, if few files can be open.
	if t.Files.Open(previous) != nil || s.Content == nil {
		previous.Skipped = false
		return s.Content == nil
	}
	return previous.rewind(s)
}

// unfinishedBefore returns where the first record starts that has no end before an offset.
func (s *Stream) unfinishedBefore(end int64, settings frame.Settings) int64 {
	const maxWindow = 64 << 20
	head := readat.Some(s.Content, 0, int(min(end, charset.SniffSize)))
	for window := int64(record.BufferSize); ; window *= 4 {
		from := max(0, end-window) &^ 1 // UTF-16 has its characters at even offsets.
		scratch := frame.New(settings, new(record.Origin), from, head)
		scratch.ReadUpTo(s.Content, end, func() { scratch.Take() })
		scratch.EndCompleteRecords()
		// Near the window's start, the record may have begun before it.
		if start := scratch.ResumeAt(); from == 0 || start > from+window/2 || window >= maxWindow {
			return start
		}
	}
}
