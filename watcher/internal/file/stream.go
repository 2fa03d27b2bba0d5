package file

import (
	"bytes"
	"io/fs"
	"time"

	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/pipe"
	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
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
	Modified int64 `json:"modified"`       // in Unix nanoseconds
	Born     int64 `json:"born,omitempty"` // likewise, if the file system says
	// Scheme is set if the holder's name is none of the usual ones for a rotation.
	Scheme scheme `json:"scheme,omitempty"`

	fingerprint
	Size   int64 `json:"size"`             // of the content
	Offset int64 `json:"offset"`           // where the first unfinished record starts
	Replay int64 `json:"replay,omitempty"` // records that end by here are done
	// Landmarks are earlier places in the content, the nearest first.
	Landmarks []landmark `json:"landmarks,omitempty"`
	Holes     []hole     `json:"holes,omitempty"`

	Original  bool  `json:"original,omitempty"`  // it has had the log's own name, so it is no copy
	Skipped   bool  `json:"skipped,omitempty"`   // all before Offset is history, and nothing has been read
	Truncated bool  `json:"truncated,omitempty"` // it was ended by copytruncate, perhaps within a line
	Copy      bool  `json:"copy,omitempty"`      // of another stream, so it is not read
	Sealed    bool  `json:"sealed,omitempty"`    // it cannot grow
	Archive   bool  `json:"archive,omitempty"`   // its holder is compressed
	Gone      int64 `json:"gone,omitempty"`      // since this Unix second, no file holds it
}

// A stream is one generation of a log: the bytes that were written between two
// rotations. It moves from file to file as it is renamed, copied and compressed.
type stream struct {
	id string
	position
	family *family
	cover  *cover // nil while no source takes it

	content *content // nil while closed
	tail    *pipe.TailReader
	framer  *frame.Framer // nil until it is read

	followed bool // a glob matches its holder
	doubtful bool // its holder could just as well be a log of its own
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
	firstSeen time.Time
	held      bool // it waits to see whether it is a copy

	searches  int  // how many surveys are still to search for it
	nameless  bool // its file was deleted when it was last looked at
	relocated bool // a search has found where it went
	unwatched bool // it lost its file while that was not open, so it may have grown first
	lostEnd   bool // its last lines are lost

	sawWrite  bool      // a write has been announced since the last look
	rewriteAt time.Time // when it is certain that its file was written anew, or zero
	rewritten bool      // its file has been written anew with the same bytes

	landmarksAt  time.Time // when its landmarks were last moved
	holeWait     holeWait
	holesChanged bool // the file has been written to since its holes were looked at

	lent    bool      // a later generation holds its last record, so Offset stays
	lenders []*stream // the earlier generations whose last record it holds
}

// isFile reports whether a file is the stream's last holder, and not a later
// one that has got its inode.
func (s *stream) isFile(file *found) bool {
	id := idOf(file.info)
	if id.Inode != s.Inode {
		return false
	}
	born := birthOf(file.name, id)
	return born == 0 || s.Born == 0 || born == s.Born
}

func (s *stream) next() int64 {
	if s.framer != nil {
		return s.framer.Next()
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
	s.Skipped, s.Holes = false, nil
	if s.content != nil {
		if tail, err := readTail(s.content, end); err == nil {
			s.Tail = sum(tail)
		}
	}
}

// endsInHalfCharacter reports whether the zero after text, which ends at an
// offset, is the second byte of a character in UTF-16LE.
func (s *stream) endsInHalfCharacter(text []byte, end int64) bool {
	var current string
	if s.framer != nil {
		current = s.framer.Encoding()
	}
	if n := len(text); n >= 3 && text[n-2] == 0 && text[n-3] != 0 {
		if current == "" {
			current = s.encoding()
		}
		return current != charset.UTF16BE
	}
	if current == charset.UTF16LE || current == charset.UTF16BE {
		return current == charset.UTF16LE && s.framer.IsWithinCharacter(end)
	}
	// The line may be the first of UTF-16 in a file of UTF-8.
	line, ended := bytes.CutSuffix(text, []byte("\n"))
	line = line[bytes.LastIndexByte(line, '\n')+1:]
	encoding := s.encoding()
	return encoding == charset.UTF16LE && end%2 == 1 || encoding == charset.UTF8 && ended && bytes.IndexByte(line, 0) > 0
}

// encoding is what the start of the content looks like.
func (s *stream) encoding() string {
	head := readat.Some(s.content, 0, charset.SniffSize)
	head = head[:min(len(head), (len(zeros.Trim(head))+1)&^1)]
	name, _ := frame.EncodingOf(head, s.cover.sources[0].Encoding)
	return name
}

// startFramer gives a stream a framer, with today's settings.
func (s *stream) startFramer() {
	source := s.cover.sources[0]
	var head []byte
	if s.Offset > 0 {
		head = readat.Some(s.content, 0, int(min(s.Offset, charset.SniffSize)))
	}
	s.framer = frame.New(frame.SettingsOf(source), frame.NewOrigin(s.id, s.Path, s.cover.sources...), s.Offset, head)
}
