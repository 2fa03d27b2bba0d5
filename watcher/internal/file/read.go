package file

import (
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/pipe"
	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// read frames the stream's next bytes, up to Size. It returns false if the
// file no longer has the stream's content.
func (s *stream) read(buf []byte, now time.Time, holePatience time.Duration) (same bool, err error) {
	f, at := s.framer, s.next()
	// After a restart, the bytes up to Read are read again. Each bound is met
	// exactly, so that one read is all before it or all after.
	end := s.Size
	for _, bound := range []int64{s.Read, s.Replay} {
		if at < bound {
			end = min(end, bound)
		}
	}
	room := f.Room(buf)
	room = room[:min(int64(len(room)), end-at)]

	var n int
	var seen sample
	holeEnd := at
	var holes []hole
	if s.content.archive != nil {
		if seen.tail, err = readTail(s.content, at); err == nil {
			n, err = s.content.ReadAt(room, at)
		}
		if n < len(room) {
			return true, errors.Join(io.ErrUnexpectedEOF, err)
		}
	} else {
		if n, holeEnd, err = s.readPlain(room, at, end); err != nil {
			return true, err
		}
		if holeEnd > at {
			holes = []hole{{at, holeEnd}}
		} else if s.Size-at < fillableWithin && at >= s.Read {
			holes = holesIn(room[:n], at)
		}
		if i := slices.IndexFunc(holes, func(h hole) bool { return s.waitsBefore(h, now, holePatience) }); i >= 0 {
			n, holeEnd, holes = min(n, int(holes[i].From-at)), at, holes[:i]
			if n == 0 {
				s.zerosTo = end
			}
		}
		// Checked afterwards, so that no truncation can slip in between.
		if seen, same, err = s.check(s.content); !same {
			return false, err
		}
		s.noteHoles(holes...)
		s.extendHead(seen.head)
	}

	f.SetReplayed(at < s.Replay)
	if holeEnd > at {
		seen.tail = lastBytes(seen.tail, make([]byte, min(holeEnd-at, fingerprintSize)))
		f.SkipHole(holeEnd)
	} else if n > 0 {
		seen.tail = lastBytes(seen.tail, room[:n])
		f.Wrote(buf, n, now)
	}
	f.SetReplayed(false)
	if f.Next() > s.Read {
		s.Skipped = false
		s.Read, s.Tail, s.active = f.Next(), sum(seen.tail), now
	}
	return true, nil
}

// readPlain reads n bytes of text at an offset, or finds a hole that reaches
// from there to holeEnd. It finds neither before zeros that end the file.
func (s *stream) readPlain(room []byte, at, end int64) (n int, holeEnd int64, err error) {
	first := readat.Some(s.content, at, int(min(zeros.MinHole, end-at)))
	if zeros.Leading(first) == zeros.MinHole {
		return 0, s.holeEnd(room, at, end), nil
	}
	if n, err = s.reader().ReadAt(room, at); err != nil && !errors.Is(err, io.EOF) {
		return 0, at, err
	}
	text := len(zeros.Trim(room[:n]))
	if text < n && s.endsInHalfCharacter(room[:text], at+int64(text)) {
		text++
	}
	switch {
	case at < s.Read: // it was text when it was first read
		text = n
	case text == 0:
		s.zerosTo = end
	}
	if n == 0 {
		s.zerosTo = end // it has shrunk; the next look tells how
	}
	return text, at, nil
}

func (s *stream) holeEnd(room []byte, at, end int64) int64 {
	data := nextData(s.content.file, max(at, s.zerosTo), end, room)
	if data == end && at >= s.Read {
		s.zerosTo = end
		return at
	}
	// A writer may have filled in the zeros meanwhile, from the front.
	s.zerosTo = 0
	if zeros.Leading(readat.Some(s.content, at, zeros.MinHole)) < zeros.MinHole {
		return at
	}
	if data%2 == 1 && strings.HasPrefix(s.framer.Encoding(), "utf-16") {
		data--
	}
	return data
}

// reader returns what the source's reader setting asks for.
func (s *stream) reader() io.ReaderAt {
	if s.cover.sources[0].Reader != configs.ReaderTail {
		return s.content
	}
	if s.tail == nil || s.tail.File != s.content.file {
		s.tail = &pipe.TailReader{File: s.content.file}
	}
	return s.tail
}

// filled reports whether text has appeared where reading waits before zeros.
func (s *stream) filled() bool {
	first := readat.Some(s.content, s.next(), zeros.MinRun)
	return zeros.Leading(first) < len(first)
}
