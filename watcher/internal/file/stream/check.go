package stream

import (
	"bytes"
	"io"
	"io/fs"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// Check reports whether r has the stream's content, and returns what it read.
func (s *Stream) Check(r io.ReaderAt) (content.Sample, bool, error) {
	if len(s.Holes) > 0 {
		r = withHoles{r, s.Holes}
	}
	return s.Fingerprint.Check(r)
}

// IsContentOf reports whether r has all that was read of the stream.
func (s *Stream) IsContentOf(r io.ReaderAt) bool {
	_, same, _ := s.Check(r)
	return same
}

// Verify reports whether the stream's open file still has its content. If so,
// it takes the file's new size and time. info is from before this call.
func (t *Table) Verify(s *Stream, info fs.FileInfo, now time.Time) (same bool, err error) {
	// The same bytes may be back by the time that they are checked.
	if !s.Archive && info.Size() < s.Read {
		s.rewrite.sawTruncation = true
		return false, nil
	}
	sample, same, err := s.Check(s.Content)
	if !same || s.noticeRewrite(info, now) {
		return false, err
	}
	isChanged := !s.LooksUnchanged(info)
	if isChanged && s.IsBlank() {
		t.suspectRotation(s, info)
	}
	if isChanged && len(s.Holes) > 0 {
		s.holes.mayBeFilled = true
	}
	// A touch has to be stored, or the next start would take it for a write.
	if isChanged && info.Size() == s.FileSize && !s.MayBeRewritten() {
		t.Outbox.MarkChanged(s)
	}
	headSize := s.HeadSize
	s.noteFile(info)
	s.ExtendHead(sample.Head)
	// A copy of this file may be stored next. After a crash, only the stored head
	// would show that the copy belongs to this stream.
	if s.HeadSize != headSize {
		t.Outbox.MarkChanged(s)
	}
	return true, nil
}

// suspectRotation starts a search if a log that was empty may have been copied
// and truncated since. It has no content by which that would show.
func (t *Table) suspectRotation(s *Stream, info fs.FileInfo) {
	switch {
	case info.Size() == 0: // It has been written to, and is empty again.
		s.Loss.SearchesLeft = MaxSearches
		t.Outbox.MarkChanged(s)
		// A watched log would have shown its lines, so that one was only touched.
		if !s.IsChecked() {
			const longestCopy = 30 * time.Second
			s.Loss.EmptyAt = max(s.Modified, info.ModTime().Add(-longestCopy).UnixNano())
		}
	case !s.IsChecked() && s.HasLogName(): // It has been written to while no daemon looked.
		s.Loss.SearchesLeft = MaxSearches
		s.Loss.EmptyAt = s.Modified
	}
}

// noteFile takes the size and the time of the holder, whose content has been checked.
func (s *Stream) noteFile(info fs.FileInfo) {
	s.MarkChecked()
	s.FileSize = info.Size()
	s.Modified = info.ModTime().UnixNano()
	s.grown = nil
	if s.Content.Archive == nil {
		s.Size = info.Size()
	}
}

// ExtendHead takes head if it shows more than is known. Zeros that reading has
// not passed yet may be overwritten, so the head ends before them.
func (s *Stream) ExtendHead(head []byte) {
	passed := int(min(s.Read, int64(len(head))))
	if count := zeros.Index(head[passed:], zeros.MinRun); count >= 0 && !s.Final {
		head = head[:passed+count]
	}
	head = zeros.Trim(head)
	if len(head) > s.HeadSize {
		s.SetHead(head)
	}
}

// Refresh takes the size of an open stream, and notices a truncation.
func (t *Table) Refresh(s *Stream) {
	if s.Content == nil || s.Content.Archive != nil || s.Copy {
		return
	}
	info, err := s.Content.File.Stat()
	if err != nil {
		t.Fail(s, err)
		return
	}
	now := time.Now()
	if info.Size() > s.Next() && s.zerosTo > 0 && (s.holes.isWaitOver(now) || s.hasTextNext()) {
		s.zerosTo = 0
	}
	if info.Size() > max(s.Read, s.zerosTo) && s.HasReachedReading() {
		// The read will check whose bytes those are.
		s.Size = info.Size()
		s.grown = info
		s.noteGrowth(info)
		s.holes.mayBeFilled = len(s.Holes) > 0
		return
	}
	if !s.Followed && s.LooksUnchanged(info) {
		return
	}
	same, err := t.Verify(s, info, now)
	if err != nil {
		t.Fail(s, err)
	} else if !same {
		s.NeedsCheck = true
	}
}

// FitToHolder adapts the position to another file that the stream goes on in.
// That starts with head, and may be a copy from before the last lines were read.
func (t *Table) FitToHolder(s *Stream, head []byte) {
	if s.Size < s.Read {
		if s.Next() > s.Size {
			t.Outbox.Finish(s)
		}
		resume := min(s.Offset, s.Size)
		s.SkipTo(s.Size)
		s.Offset = resume
	}
	s.SetHead(nil)
	s.ExtendHead(content.ReadHead(withHoles{bytes.NewReader(head), s.Holes}))
	s.zerosTo = 0
	s.rewrite = rewriteWatch{isAppendedTo: s.rewrite.isAppendedTo}
}
