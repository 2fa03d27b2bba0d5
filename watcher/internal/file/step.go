package file

import (
	"cmp"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/logkarp/logkarp/watcher/record"
)

// step reads one buffer of the family whose turn it is.
func (f *Follower) step(now time.Time) {
	if len(f.queue) == 0 {
		return
	}
	fam := f.queue[0]
	f.queue, fam.queued = f.queue[1:], false

	// Sizes are taken newest first, and read oldest first. So all that a writer
	// put in the old file before it moved on to the new one is read in order.
	for _, s := range slices.Backward(fam.streams) {
		f.refresh(s)
	}
	for _, s := range fam.streams {
		if s.holesChanged && s.content != nil && !s.suspect {
			f.readFilledHoles(s)
		}
		switch {
		case s.held:
			return
		case s.suspect || !s.ready && s.unread() && s.Gone == 0 && !s.failed:
			f.surveySoon()
			return
		case s.Gone == 0 && !s.failed && s.unread():
			f.readStream(s, now)
			f.enqueue(fam)
			return
		}
	}
}

// refresh takes the size of an open stream, and notices a truncation.
func (f *Follower) refresh(s *stream) {
	if s.content == nil || s.content.archive != nil || s.Copy {
		return
	}
	info, err := s.content.file.Stat()
	if err != nil {
		f.fail(s, err)
		return
	}
	now := time.Now()
	waitIsOver := !s.holeWait.until.IsZero() && !now.Before(s.holeWait.until)
	if info.Size() > s.next() && s.zerosTo > 0 && (waitIsOver || s.filled()) {
		s.zerosTo = 0
	}
	if info.Size() > max(s.Read, s.zerosTo) && s.ready {
		s.sawWrite, s.rewriteAt = false, time.Time{}
		s.holesChanged = len(s.Holes) > 0
		s.Size, s.grown = info.Size(), info // the read checks whose bytes those are
		return
	}
	if !s.followed && s.unchanged(info) {
		return
	}
	switch seen, same, err := s.check(s.content); {
	case err != nil:
		f.fail(s, err)
	case same && !s.noticeRewrite(info, now):
		f.sawContent(s, info, seen.head)
	default:
		s.suspect = true
	}
}

// sawContent notes the state of a holder that still has the stream's content.
func (f *Follower) sawContent(s *stream, info fs.FileInfo, head []byte) {
	// An empty log that has been written to, and is empty again, has been rotated.
	if s.blank() && info.Size() == 0 && !s.unchanged(info) {
		s.searches, f.changed[s] = maxSearches, true
		f.surveySoon()
	}
	s.holesChanged = s.holesChanged || len(s.Holes) > 0 && !s.unchanged(info)
	// A touch has to be stored, or the next start would take it for a write.
	if info.Size() == s.FileSize && !s.unchanged(info) && s.rewriteAt.IsZero() {
		f.changed[s] = true
	}
	headSize := s.HeadSize
	s.saw(info, head)
	// Its copy may be stored next. After a crash, only the head leads to that.
	if s.HeadSize != headSize {
		f.changed[s] = true
	}
	f.surveyBy(s.rewriteAt)
}

func (f *Follower) readStream(s *stream, now time.Time) {
	if err := f.reopen(s); err != nil {
		f.fail(s, err)
		return
	}
	if f.buffers[0] == nil {
		f.buffers[0] = make([]byte, record.BufferSize)
	}
	if s.Skipped {
		s.rewind()
	}
	if s.framer == nil {
		s.startFramer()
		f.takeOver(s)
	}
	before := s.next()
	same, err := s.read(f.buffers[0], now, f.holePatience)
	f.surveyBy(s.holeWait.until)
	if err != nil {
		f.fail(s, err)
		return
	}
	if s.suspect = !same; same && s.grown != nil {
		s.saw(s.grown, nil)
	}
	if s.next() != before {
		delete(f.warned, s.Holder)
		s.moveLandmarks(now)
		f.collect(s)
	}
	if s.Sealed && same && !s.unread() {
		f.retireFramer(s)
		f.close(s)
	}
}

// retireFramer finishes a stream, unless its last record may go on in the next.
func (f *Follower) retireFramer(s *stream) {
	if s.framer != nil && !s.awaitsSuccessor() {
		f.finish(s)
	}
}

// fail puts a stream aside until the next survey.
func (f *Follower) fail(s *stream, err error) {
	if errors.Is(err, errMoved) {
		s.suspect = true
		return
	}
	s.failed = true
	f.warn(s.Holder, err)
	if errors.Is(err, syscall.ESTALE) {
		f.close(s) // a new descriptor may work
	}
}

// warn logs a problem with a path once, for as long as it lasts.
func (f *Follower) warn(path string, err error) {
	if f.warned[path] == "" {
		f.warned[path] = err.Error()
		if !strings.Contains(err.Error(), path) {
			f.warned[path] = path + ": " + err.Error()
		}
		f.log.Warn("cannot read; will keep trying", "path", path, "error", err)
	}
}

func (f *Follower) reopen(s *stream) error {
	if s.content != nil {
		return nil
	}
	c, err := openContent(s.Holder, s.fileID)
	if err == nil {
		f.hold(s, c)
	}
	return err
}

// hold gives a stream an open file, and closes others if there are too many.
func (f *Follower) hold(s *stream, c *content) {
	f.close(s)
	if f.open >= f.maxOpen {
		f.closeIdlest()
	}
	s.content = c
	f.open++
}

func (f *Follower) close(s *stream) {
	if s.content != nil {
		s.content.close()
		s.content, s.tail = nil, nil
		f.open--
	}
}

// closeIdlest frees a tenth of the budget. It takes files with nothing unread
// first, and last of all those that no name would lead back to.
func (f *Follower) closeIdlest() {
	var open []*stream
	for _, s := range f.streams {
		if s.content != nil {
			open = append(open, s)
		}
	}
	worth := func(s *stream) int {
		switch {
		case !s.unread():
			return 0
		case f.listed[s.Holder]:
			return 1
		default:
			return 2
		}
	}
	slices.SortFunc(open, func(a, b *stream) int { return cmp.Or(worth(a)-worth(b), a.active.Compare(b.active)) })
	for _, s := range open[:min(len(open), len(open)/10+1)] {
		f.close(s)
	}
}

// descriptorBudget leaves half of the process's descriptors for all else.
func descriptorBudget() int {
	limit := syscall.Rlimit{Cur: 1024}
	_ = syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) // the guess stands
	return int(max(2, min(limit.Cur, 1<<20)/2))
}
