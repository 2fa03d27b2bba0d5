package watcher

import (
	"io/fs"
	"time"

	"github.com/logkarp/logkarp/configs/charset"
)

const filePrefix = "file/"

// A position is the stored part of a stream. docs/reliability.md describes it.
type position struct {
	Path       string `json:"path"` // what its events call it
	Log        string `json:"log"`  // that path's real name, less any rotation
	Generation int64  `json:"generation"`

	// The file that holds the content now, as it was last seen.
	Holder string `json:"holder"`
	fileID
	FileSize int64 `json:"file_size"`
	Modified int64 `json:"modified"` // in Unix nanoseconds

	fingerprint
	Size   int64 `json:"size"`             // of the content
	Offset int64 `json:"offset"`           // where the first unfinished record starts
	Replay int64 `json:"replay,omitempty"` // records that end by here are done

	Copy    bool  `json:"copy,omitempty"`    // of another stream, so it is not read
	Sealed  bool  `json:"sealed,omitempty"`  // it cannot grow
	Archive bool  `json:"archive,omitempty"` // its holder is compressed
	Gone    int64 `json:"gone,omitempty"`    // since this Unix second, no file holds it
}

// A stream is one generation of a log: the bytes that were written between two
// rotations. It moves from file to file as it is renamed, copied and compressed.
type stream struct {
	id string
	position
	family *family
	cover  *cover // nil while no source takes it

	content *content // nil while closed
	tail    *tailReader
	framer  *framer // nil until it is read

	followed bool // a glob matches its holder
	number   int  // of its holder's rotation
	verified bool // its holder has been checked in this run
	// ready is set once a survey has shown that no earlier generation is still
	// to be found, and that it is no copy.
	ready bool
	// suspect stops reading until the next survey.
	suspect   bool
	truncated bool        // its holder is still there, with other content
	searched  bool        // its folder has been searched for it
	failed    bool        // it could not be read, and is retried at the next survey
	grown     fs.FileInfo // what Size is from, until the content has been checked
	checked   int64       // the size up to which it is known to be a copy
	zerosTo   int64       // there is nothing but zeros from next to here
	active    time.Time   // when it last grew, or lost its name
}

func (s *stream) next() int64 {
	if s.framer != nil {
		return s.framer.next()
	}
	return s.Offset
}

// unread reports whether there is something to read, as far as is known.
func (s *stream) unread() bool { return !s.Copy && s.next() < s.Size && s.zerosTo < s.Size }

// blank reports whether nothing is known of its content.
func (s *stream) blank() bool { return s.HeadSize == 0 && s.Read == 0 }

// untouched reports whether nothing has been made of it yet.
func (s *stream) untouched() bool { return s.Read == 0 && !s.ready }

func (s *stream) current() bool { return s.Holder == s.Log && s.followed }

// rank puts the current generation after all others.
func (s *stream) rank() int {
	if s.current() {
		return 1
	}
	return 0
}

// unchanged reports whether info looks like the holder did.
func (s *stream) unchanged(info fs.FileInfo) bool {
	return info.Size() == s.FileSize && info.ModTime().UnixNano() == s.Modified
}

// saw notes the state of the holder, whose content has been checked.
func (s *stream) saw(info fs.FileInfo, head []byte) {
	s.FileSize, s.Modified, s.verified = info.Size(), info.ModTime().UnixNano(), true
	s.grown = nil
	if s.content.archive == nil {
		s.Size = info.Size()
	}
	s.extendHead(head)
}

// skipTo makes the stream read up to end, with nothing unfinished.
func (s *stream) skipTo(end int64) {
	s.Read, s.Offset, s.Replay, s.Tail = end, end, 0, ""
	if s.content != nil {
		if tail, err := readTail(s.content, end); err == nil {
			s.Tail = sum(tail)
		}
	}
}

// skipToEnd leaves out all that the file holds now.
func (s *stream) skipToEnd() {
	end := s.Size
	if s.content != nil && s.content.archive == nil {
		end = dataEnd(s.content.file, end)
		if end%2 == 1 && end < s.Size && s.encoding() == charset.UTF16LE {
			end++
		}
	}
	s.skipTo(end)
}

// encoding is what the start of the content looks like.
func (s *stream) encoding() string {
	name, _ := encodingOf(trimZeros(readSome(s.content, 0, charset.SniffSize)), s.cover.sources[0].Encoding)
	return name
}

// startFramer makes sure that there is a framer, with today's settings.
func (s *stream) startFramer() {
	if s.framer != nil {
		return
	}
	source := s.cover.sources[0]
	var head []byte
	if s.Offset > 0 {
		head = readSome(s.content, 0, int(min(s.Offset, charset.SniffSize)))
	}
	s.framer = newFramer(framingOf(source), newOrigin(s.id, s.Path, s.cover.sources...), s.Offset, head)
}
