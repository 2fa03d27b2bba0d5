package history

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const (
	// segmentsPerLimit makes a segment hold at most this share of each limit.
	segmentsPerLimit = 16
	// maxSegmentSize bounds a reader's memory, since it reads a segment at once.
	maxSegmentSize = 4 << 20
)

// Limits bound a history. If one of them is zero, none is kept.
type Limits struct {
	MaxAge  time.Duration
	MaxSize int64
}

// KeepsNone reports whether the history is off.
func (l Limits) KeepsNone() bool { return l.MaxAge <= 0 || l.MaxSize <= 0 }

type segment struct {
	id   segmentID
	size int64
	// begun and written are when it was first and last appended to.
	begun, written time.Time
}

// segmentFiles appends to a history's files, and holds them to the limits. It is
// used by one goroutine, which tells it the time.
type segmentFiles struct {
	dir    string
	limits Limits
	// reserve is how many bytes of the disk must be free for anything to be written.
	reserve uint64
	// segments has the oldest first.
	segments []segment
	// newestID outlasts its segment, so that no id is used twice.
	newestID segmentID
}

// use applies limits to what is on disk. It creates nothing if there is no history.
func (s *segmentFiles) use(limits Limits, now time.Time) error {
	s.limits = limits
	ids, err := listSegments(s.dir)
	if err != nil {
		return err
	}
	s.segments = nil
	for _, id := range ids {
		if info, err := os.Stat(id.path(s.dir)); err == nil {
			begun := notAfter(time.UnixMicro(int64(id)), now)
			s.segments = append(s.segments, segment{id: id, size: info.Size(), begun: begun, written: notAfter(info.ModTime(), now)})
		}
		s.newestID = max(s.newestID, id)
	}
	if err := s.trim(0, now); err != nil {
		return err
	}
	if len(s.segments) > 0 {
		return writeMaxAge(s.dir, limits.MaxAge)
	}
	if limits.KeepsNone() {
		// These fail if there is nothing, or if the folder has somebody else's files.
		_ = os.Remove(filepath.Join(s.dir, maxAgeName))
		_ = os.Remove(s.dir)
	}
	return nil
}

// notAfter keeps a segment from a time when the clock was ahead from staying too long.
func notAfter(t, now time.Time) time.Time {
	if t.After(now) {
		return now
	}
	return t
}

// trim removes the segments that are too old, and makes room for so many bytes.
func (s *segmentFiles) trim(room int64, now time.Time) error {
	size := room
	for _, segment := range s.segments {
		size += segment.size
	}
	for len(s.segments) > 0 && (s.limits.KeepsNone() || size > s.limits.MaxSize || !now.Before(s.deadline())) {
		oldest := s.segments[0]
		if err := os.Remove(oldest.id.path(s.dir)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		size -= oldest.size
		s.segments = s.segments[1:]
	}
	return nil
}

// deadline returns when the oldest segment is too old, or the zero time.
func (s *segmentFiles) deadline() time.Time {
	if len(s.segments) == 0 {
		return time.Time{}
	}
	return s.segments[0].written.Add(s.limits.MaxAge)
}

// write appends whole lines, and returns how many of them it could not keep.
func (s *segmentFiles) write(lines []byte, now time.Time) (lost uint64, cause error) {
	for len(lines) > 0 {
		part := firstLines(lines, s.segmentSize())
		if int64(len(part)) > s.limits.MaxSize {
			lost++
			cause = errors.New("an event is larger than history_size")
		} else if n, err := s.appendPart(part, now); err != nil {
			return lost + uint64(bytes.Count(lines[n:], []byte("\n"))), err
		}
		lines = lines[len(part):]
	}
	return lost, cause
}

func (s *segmentFiles) segmentSize() int64 {
	return min(s.limits.MaxSize/segmentsPerLimit, maxSegmentSize)
}

// firstLines returns as many lines as fit in size, and at least one.
func firstLines(lines []byte, size int64) []byte {
	end := bytes.LastIndexByte(lines[:min(size, int64(len(lines)))], '\n')
	if end < 0 {
		end = bytes.IndexByte(lines, '\n')
	}
	return lines[:end+1]
}

// appendPart opens the file each time, and so notices if somebody has removed it.
func (s *segmentFiles) appendPart(lines []byte, now time.Time) (int, error) {
	if err := s.trim(int64(len(lines)), now); err != nil {
		return 0, err
	}
	if hasLessFree(filepath.Dir(s.dir), s.reserve) {
		return 0, errors.New("the disk is nearly full, and the rest is left to the queues")
	}
	file := s.openNewest(int64(len(lines)), now)
	if file == nil {
		var err error
		file, err = s.begin(now)
		if err != nil {
			return 0, err
		}
	}
	n, err := file.Write(lines)
	newest := &s.segments[len(s.segments)-1]
	newest.size += int64(n)
	newest.written = now
	if newest.size == 0 {
		// A full disk must not collect empty files.
		_ = os.Remove(file.Name())
		s.segments = s.segments[:len(s.segments)-1]
	}
	return n, errors.Join(err, file.Close())
}

// openNewest returns nil if the newest segment cannot take so many more bytes. One
// that ends in a torn line takes none, since that would spoil the next line too.
func (s *segmentFiles) openNewest(size int64, now time.Time) *os.File {
	if len(s.segments) == 0 {
		return nil
	}
	newest := s.segments[len(s.segments)-1]
	if newest.size+size > s.segmentSize() || now.Sub(newest.begun) > s.limits.MaxAge/segmentsPerLimit {
		return nil
	}
	file, err := os.OpenFile(newest.id.path(s.dir), os.O_RDWR|os.O_APPEND, 0)
	if err != nil {
		return nil
	}
	// Asking for a byte more shows that the file ends where it should.
	var end [2]byte
	n, _ := file.ReadAt(end[:], newest.size-1)
	if n != 1 || end[0] != '\n' {
		_ = file.Close() // Nothing was written.
		return nil
	}
	return file
}

// begin creates the next segment.
func (s *segmentFiles) begin(now time.Time) (*os.File, error) {
	if err := os.Mkdir(s.dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	if err := writeMaxAge(s.dir, s.limits.MaxAge); err != nil {
		return nil, err
	}
	s.newestID = max(s.newestID+1, segmentID(now.UnixMicro()))
	file, err := os.OpenFile(s.newestID.path(s.dir), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		s.segments = append(s.segments, segment{id: s.newestID, begun: now})
	}
	return file, err
}
