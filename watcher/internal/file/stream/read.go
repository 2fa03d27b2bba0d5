package stream

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/pipe"
	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// ReadNext frames the next buffer of a stream into the outbox. The blocks refer
// to buf. Before zeros that may yet be filled in, it waits for holePatience.
func (t *Table) ReadNext(s *Stream, buf *frame.Buffer, now time.Time, holePatience time.Duration) {
	if err := t.Files.Open(s); err != nil {
		t.Fail(s, err)
		return
	}
	if s.Skipped {
		s.rewind(s)
	}
	if s.framer == nil && s.Offset == 0 && t.rewindPredecessor(s) {
		return
	}
	if s.framer == nil {
		s.framer = s.newFramer(s.Offset)
		t.Outbox.handOver(s)
	}
	before := s.Next()
	err := s.frameNext(buf, now, holePatience)
	if errors.Is(err, errOtherContent) {
		s.NeedsCheck = true
		return
	} else if err != nil {
		t.Fail(s, err)
		return
	}
	if s.grown != nil {
		s.noteFile(s.grown)
	}
	if s.Next() != before {
		t.Troubles.Clear(s.Holder)
		s.moveLandmarks(now)
		t.Outbox.Collect(s)
	}
	if s.Final && !s.HasUnread() {
		t.Outbox.Retire(s)
		t.Files.Close(s)
	}
}

// errOtherContent says that a file no longer has the stream's content.
var errOtherContent = errors.New("the file has other content")

// newFramer returns one that starts at an offset, with today's settings.
func (s *Stream) newFramer(offset int64) *frame.Framer {
	var head []byte
	if offset > 0 {
		head = readat.Some(s.Content, 0, int(min(offset, charset.SniffSize)))
	}
	return frame.New(frame.SettingsOf(*s.Cover.Source()), frame.NewOrigin(s.ID, s.Path, s.Cover.Sources...), offset, head)
}

// A chunk is what one read has found: text, or a hole, or neither.
type chunk struct {
	textSize int
	holeSize int64
	// before is the bytes that lead up to it.
	before []byte
}

// frameNext passes the stream's next bytes to its framer, up to Size.
func (s *Stream) frameNext(buf *frame.Buffer, now time.Time, holePatience time.Duration) (err error) {
	at := s.Next()
	// After a restart, the bytes up to Read are read again. Each bound is met
	// exactly, so that one read is all before it or all after.
	end := s.Size
	for _, bound := range []int64{s.Read, s.Replay} {
		if at < bound {
			end = min(end, bound)
		}
	}
	room := s.framer.Room(buf)
	room = room[:min(int64(len(room)), end-at)]

	var got chunk
	if s.Content.Archive != nil {
		got, err = s.readArchive(room, at)
	} else {
		got, err = s.readPlain(room, at, end, now, holePatience)
	}
	if err != nil {
		return err
	}

	tail := got.before
	s.framer.SetReplayed(at < s.Replay)
	if got.holeSize > 0 {
		tail = content.LastBytes(tail, make([]byte, min(got.holeSize, content.FingerprintSize)))
		s.framer.SkipHole(at + got.holeSize)
	} else if got.textSize > 0 {
		tail = content.LastBytes(tail, room[:got.textSize])
		s.framer.Wrote(buf, got.textSize, now)
	}
	s.framer.SetReplayed(false)
	if s.Next() > s.Read {
		s.Read = s.Next()
		s.Tail = content.Sum(tail)
		s.Skipped = false
		s.ActiveAt = now
	}
	return nil
}

func (s *Stream) readArchive(room []byte, at int64) (chunk, error) {
	before, err := content.ReadTail(s.Content, at)
	if err != nil {
		return chunk{}, errors.Join(io.ErrUnexpectedEOF, err)
	}
	if n, err := s.Content.ReadAt(room, at); n < len(room) {
		return chunk{}, errors.Join(io.ErrUnexpectedEOF, err)
	}
	return chunk{textSize: len(room), before: before}, nil
}

// readPlain reads a file that is not compressed. It stops before zeros that may be filled in.
func (s *Stream) readPlain(room []byte, at, end int64, now time.Time, holePatience time.Duration) (got chunk, err error) {
	if zeros.Leading(readat.Some(s.Content, at, int(min(zeros.MinHole, end-at)))) == zeros.MinHole {
		got.holeSize = s.endOfHole(room, at, end) - at
	} else {
		got.textSize, err = s.readText(room, at, end)
		if err != nil {
			return chunk{}, err
		}
	}

	var holes []Hole
	if got.holeSize > 0 {
		holes = []Hole{{at, at + got.holeSize}}
	} else if s.Size-at < fillableWithin && at >= s.Read {
		holes = holesIn(room[:got.textSize], at)
	}
	if i := slices.IndexFunc(holes, func(h Hole) bool { return s.waitsBefore(h, now, holePatience) }); i >= 0 {
		got = chunk{textSize: min(got.textSize, int(holes[i].From-at))}
		holes = holes[:i]
		if got.textSize == 0 {
			s.zerosTo = end
		}
	}

	// The content is checked after the read, so that no truncation can slip in between.
	sample, same, err := s.Check(s.Content)
	if !same {
		return chunk{}, cmp.Or(err, errOtherContent)
	}
	s.noteHoles(holes)
	s.ExtendHead(sample.Head)
	got.before = sample.Tail
	return got, nil
}

// readText fills room, and returns its size less the zeros at its end.
func (s *Stream) readText(room []byte, at, end int64) (int, error) {
	n, err := s.reader().ReadAt(room, at)
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	size := len(zeros.Trim(room[:n]))
	if size < n && s.endsInHalfCharacter(room[:size], at+int64(size)) {
		size++
	}
	if at < s.Read {
		size = n // It was text when it was first read.
	}
	if size == 0 {
		// There are only zeros, or the file has shrunk. The next look tells which.
		s.zerosTo = end
	}
	return size, nil
}

// endOfHole returns where text follows the zeros at an offset. It returns the
// offset itself if they end the file. It overwrites room.
func (s *Stream) endOfHole(room []byte, at, end int64) int64 {
	data := content.NextData(s.Content.File, max(at, s.zerosTo), end, room)
	if data == end && at >= s.Read {
		s.zerosTo = end
		return at
	}
	// A writer may have filled in the zeros meanwhile, from the front.
	s.zerosTo = 0
	if zeros.Leading(readat.Some(s.Content, at, zeros.MinHole)) < zeros.MinHole {
		return at
	}
	if data%2 == 1 && strings.HasPrefix(s.framer.Encoding(), "utf-16") {
		data--
	}
	return data
}

// reader returns what the source's reader setting asks for.
func (s *Stream) reader() io.ReaderAt {
	if s.Cover.Source().Reader != configs.ReaderTail {
		return s.Content
	}
	if s.tail == nil || s.tail.File != s.Content.File {
		s.tail = &pipe.TailReader{File: s.Content.File}
	}
	return s.tail
}
