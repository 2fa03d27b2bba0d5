package stream

import (
	"bytes"
	"io"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
	"github.com/logkarp/logkarp/watcher/record"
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

// A Hole is the bytes [From, To) of a stream, which were zeros when they were read.
type Hole struct {
	From int64 `json:"from"`
	To   int64 `json:"to"`
}

// holesIn returns the runs of zeros in data, which stands at an offset.
func holesIn(data []byte, offset int64) (holes []Hole) {
	for {
		start := zeros.Index(data, zeros.MinRun)
		if start < 0 {
			return holes
		}
		end := start + zeros.Leading(data[start:])
		holes = append(holes, Hole{offset + int64(start), offset + int64(end)})
		data = data[end:]
		offset += int64(end)
	}
}

// A holeWatch is the wait for the zeros that a file had at one moment.
type holeWatch struct {
	// until is zero if there is no wait.
	until time.Time
	// size is that of the file when the wait began.
	size int64
	// waitedUpTo is the offset before which zeros have had their time.
	waitedUpTo int64
	// mayBeFilled is set if the file has been written to since its holes were looked at.
	mayBeFilled bool
}

func (w *holeWatch) isWaitOver(now time.Time) bool { return !w.until.IsZero() && !now.Before(w.until) }

// MayHaveFilledHoles reports whether its holes need another look.
func (s *Stream) MayHaveFilledHoles() bool { return s.holes.mayBeFilled }

// hasTextNext reports whether text has appeared where reading waits before zeros.
func (s *Stream) hasTextNext() bool {
	first := readat.Some(s.Content, s.Next(), zeros.MinRun)
	return zeros.Leading(first) < len(first)
}

// waitsBefore reports whether reading is to stop before a hole, for now.
func (s *Stream) waitsBefore(h Hole, now time.Time, patience time.Duration) bool {
	w := &s.holes
	if w.isWaitOver(now) {
		w.until = time.Time{}
		w.waitedUpTo = w.size
	}
	if s.Final || h.From < max(s.Read, w.waitedUpTo) || h.To-h.From > maxFillable || s.Size-h.To > fillableWithin {
		return false
	}
	if w.until.IsZero() {
		w.until = now.Add(patience)
		w.size = s.Size
	}
	return true
}

// noteHoles remembers the latest holes that reading has passed.
func (s *Stream) noteHoles(holes []Hole) {
	for _, h := range holes {
		if !s.Final && h.From >= s.Read && h.To-h.From <= maxFillable {
			s.Holes = append(s.Holes, h)
		}
	}
	s.Holes = slices.Delete(s.Holes, 0, max(0, len(s.Holes)-maxHoles))
}

// A withHoles reads a file as it was before its holes were filled in.
type withHoles struct {
	io.ReaderAt
	holes []Hole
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

// ReadFilledHoles reads the lines that have appeared where there were zeros.
func (t *Table) ReadFilledHoles(s *Stream) {
	if !s.holes.mayBeFilled || s.Content == nil || s.NeedsCheck {
		return
	}
	s.holes.mayBeFilled = false
	if !s.IsContentOf(s.Content) {
		return
	}
	var remaining []Hole
	for _, h := range s.Holes {
		data := readat.Some(s.Content, h.From, int(h.To-h.From))
		if zeros.Leading(data) == len(data) {
			remaining = append(remaining, h)
			continue
		}
		remaining = append(remaining, holesIn(data, h.From)...)
		t.Outbox.Batch.Blocks = append(t.Outbox.Batch.Blocks, s.linesAround(h, data)...)
	}
	if slices.Equal(remaining, s.Holes) {
		return
	}
	s.Holes = remaining[max(0, len(remaining)-maxHoles):]
	view := withHoles{s.Content, s.Holes}
	s.SetHead(zeros.Trim(content.ReadHead(view)))
	if tail, err := content.ReadTail(view, s.Read); err == nil {
		s.Tail = content.Sum(tail)
	}
	t.Outbox.MarkChanged(s)
}

// linesAround frames what has filled a hole, with the rest of each line that
// reaches into it. Those rests were searched as halves.
func (s *Stream) linesAround(h Hole, filling []byte) []*record.Block {
	from, to := h.From, h.To
	if filling[0] != 0 {
		before := readat.Some(s.Content, max(0, from-frame.MaxCarry), int(min(from, frame.MaxCarry)))
		from -= int64(len(before) - bytes.LastIndexByte(before, '\n') - 1)
	}
	if last := filling[len(filling)-1]; last != 0 && last != '\n' {
		to += int64(bytes.IndexByte(readat.Some(s.Content, to, frame.MaxCarry), '\n') + 1)
	}
	lines := s.newFramer(from)
	lines.ReadUpTo(s.Content, to, func() {})
	lines.Finish()
	return lines.Take()
}
