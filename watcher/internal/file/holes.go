package file

import (
	"bytes"
	"io"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// Over NFS, a later write can show before an earlier one, whose place then reads
// as zeros for a moment. So reading waits briefly before zeros near the end of a
// file. Those that stay are remembered, and their lines are read if they come.

const (
	// maxFillable is the largest run of zeros that is expected to be filled in.
	maxFillable = 1 << 20
	// fillableWithin is how near to the file's end such a run is looked for.
	fillableWithin = 4 << 20
	maxHoles       = 8
)

// A hole is the bytes [From, To) of a stream, which were zeros when they were read.
type hole struct {
	From int64 `json:"from"`
	To   int64 `json:"to"`
}

// holesIn returns the runs of zeros in data, which stands at an offset.
func holesIn(data []byte, offset int64) (holes []hole) {
	for {
		start := zeros.Index(data, zeros.MinRun)
		if start < 0 {
			return holes
		}
		end := start + zeros.Leading(data[start:])
		holes = append(holes, hole{offset + int64(start), offset + int64(end)})
		data, offset = data[end:], offset+int64(end)
	}
}

// A holeWait is the wait for the zeros that a file had at one moment.
type holeWait struct {
	until time.Time // zero if there is no wait
	size  int64     // of the file when the wait began
	over  int64     // Zeros before this offset have had their time.
}

// waitsBefore reports whether reading is to stop before a hole, for now.
func (s *stream) waitsBefore(h hole, now time.Time, patience time.Duration) bool {
	w := &s.holeWait
	if !w.until.IsZero() && !now.Before(w.until) {
		w.until, w.over = time.Time{}, w.size
	}
	if s.Sealed || h.From < max(s.Read, w.over) || h.To-h.From > maxFillable || s.Size-h.To > fillableWithin {
		return false
	}
	if w.until.IsZero() {
		w.until, w.size = now.Add(patience), s.Size
	}
	return true
}

// noteHoles remembers the latest holes that reading has passed.
func (s *stream) noteHoles(holes ...hole) {
	for _, h := range holes {
		if !s.Sealed && h.From >= s.Read && h.To-h.From <= maxFillable {
			s.Holes = append(s.Holes, h)
		}
	}
	s.Holes = slices.Delete(s.Holes, 0, max(0, len(s.Holes)-maxHoles))
}

// A withHoles reads a file as it was before its holes were filled in.
type withHoles struct {
	io.ReaderAt
	holes []hole
}

func (r withHoles) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.ReaderAt.ReadAt(p, offset)
	for _, h := range r.holes {
		if from, to := max(h.From, offset), min(h.To, offset+int64(n)); from < to {
			clear(p[from-offset : to-offset])
		}
	}
	return n, err
}

// check reports whether r has the stream's content, and returns what it read.
func (s *stream) check(r io.ReaderAt) (sample, bool, error) {
	if len(s.Holes) > 0 {
		r = withHoles{r, s.Holes}
	}
	return s.fingerprint.check(r)
}

// extendHead takes head if it shows more than is known. Zeros that reading has
// not passed yet may be overwritten, so the head ends before them.
func (s *stream) extendHead(head []byte) {
	passed := int(min(s.Read, int64(len(head))))
	if count := zeros.Index(head[passed:], zeros.MinRun); count >= 0 && !s.Sealed {
		head = head[:passed+count]
	}
	if head = zeros.Trim(head); len(head) > s.HeadSize {
		s.setHead(head)
	}
}

// readFilledHoles reads the lines that have appeared where there were zeros.
func (f *Follower) readFilledHoles(s *stream) {
	s.holesChanged = false
	if _, same, _ := s.check(s.content); !same {
		return
	}
	var remaining []hole
	for _, h := range s.Holes {
		data := readat.Some(s.content, h.From, int(h.To-h.From))
		if zeros.Leading(data) == len(data) {
			remaining = append(remaining, h)
			continue
		}
		remaining = append(remaining, holesIn(data, h.From)...)
		f.readLinesAround(s, h, data)
	}
	if slices.Equal(remaining, s.Holes) {
		return
	}
	s.Holes = remaining[max(0, len(remaining)-maxHoles):]
	view := withHoles{s.content, s.Holes}
	s.setHead(zeros.Trim(readat.Some(view, 0, fingerprintSize)))
	if tail, err := readTail(view, s.Read); err == nil {
		s.Tail = sum(tail)
	}
	f.changed[s] = true
}

// readLinesAround frames what has filled a hole, with the rest of each line that
// reaches into it. Those rests were searched as halves.
func (f *Follower) readLinesAround(s *stream, h hole, filling []byte) {
	from, to := h.From, h.To
	if filling[0] != 0 {
		before := readat.Some(s.content, max(0, from-frame.MaxCarry), int(min(from, frame.MaxCarry)))
		from -= int64(len(before) - bytes.LastIndexByte(before, '\n') - 1)
	}
	if last := filling[len(filling)-1]; last != 0 && last != '\n' {
		to += int64(bytes.IndexByte(readat.Some(s.content, to, frame.MaxCarry), '\n') + 1)
	}
	head := readat.Some(s.content, 0, int(min(from, charset.SniffSize)))
	lines := frame.New(frame.SettingsOf(s.cover.sources[0]), frame.NewOrigin(s.id, s.Path, s.cover.sources...), from, head)
	lines.ReadUpTo(s.content, to, func() {})
	lines.Finish()
	f.outbox.Blocks = append(f.outbox.Blocks, lines.Take()...)
}
