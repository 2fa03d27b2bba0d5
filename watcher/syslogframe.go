package watcher

import (
	"bufio"
	"bytes"
)

// A frameReader cuts a stream into syslog messages, in both framings of
// RFC 6587: a decimal length and a space first, or a newline last.
type frameReader struct {
	r     *bufio.Reader
	limit int // of one piece

	inLine bool // within a message that a newline ends
	left   int  // of a counted message
	piece  []byte
}

// next returns a message, or with more, a piece of one that is too long to
// hold. With an error it returns what had arrived of the last one.
func (f *frameReader) next() (piece []byte, more bool, err error) {
	f.piece = f.piece[:0]
	if !f.inLine && f.left == 0 {
		f.left = f.length()
		f.inLine = f.left == 0
	}
	for len(f.piece) < f.limit {
		if _, err := f.r.Peek(1); err != nil {
			return f.piece, false, err
		}
		data, _ := f.r.Peek(min(f.r.Buffered(), f.limit-len(f.piece)))
		if !f.inLine {
			data = data[:min(len(data), f.left)]
			f.left -= len(data)
		} else if n := bytes.IndexAny(data, "\n\x00"); n >= 0 { // syslog(3) ends with a zero on a stream
			data, f.inLine = data[:n+1], false
		}
		f.piece = append(f.piece, data...)
		_, _ = f.r.Discard(len(data))
		if !f.inLine && f.left == 0 {
			return f.piece, false, nil
		}
	}
	return f.piece, true, nil
}

// length consumes and returns a frame's length, or returns 0 if there is none.
// A "<" must follow, or a plain line like "404 not found" would be misread.
func (f *frameReader) length() int {
	const maxDigits = 9
	n := 0
	for digits := 0; ; digits++ {
		head, err := f.r.Peek(digits + 1)
		if err != nil {
			return 0
		}
		if c := head[digits]; c >= '0' && c <= '9' && digits < maxDigits && (c != '0' || digits > 0) {
			n = 10*n + int(c-'0')
			continue
		} else if c != ' ' || digits == 0 {
			return 0
		}
		if head, err = f.r.Peek(digits + 2); err != nil || head[digits+1] != '<' {
			return 0
		}
		_, _ = f.r.Discard(digits + 1)
		return n
	}
}
