package stream

import (
	"bytes"

	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// endsInHalfCharacter reports whether the zero after text, which ends at an
// offset, is the second byte of a character in UTF-16LE.
func (s *Stream) endsInHalfCharacter(text []byte, end int64) bool {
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
func (s *Stream) encoding() string {
	head := readat.Some(s.Content, 0, charset.SniffSize)
	head = head[:min(len(head), (len(zeros.Trim(head))+1)&^1)]
	name, _ := frame.EncodingOf(head, s.Cover.Source().Encoding)
	return name
}
