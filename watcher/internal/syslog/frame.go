package syslog

import "bytes"

// A frameSplitter cuts a stream into syslog messages, in both framings of
// RFC 6587: a decimal length and a space first, or a newline last.
type frameSplitter struct {
	state frameState
	// pending has been read and not yet returned. It starts inside the current
	// message, or at the start of the next.
	pending []byte
	// missing is how much of a counted message has not been returned.
	missing int
	// searched is how much of pending is known to hold no line end.
	searched int
}

type frameState uint8

const (
	betweenFrames frameState = iota
	inLineFrame
	inCountedFrame
)

// maxFramePiece is the most of one message that is held. A header has to fit in it.
const maxFramePiece = 256 << 10

func (f *frameSplitter) write(data []byte) { f.pending = append(f.pending, data...) }

// next returns a message, or the rest of one, and true. Of a message that is too
// long to hold it returns a piece and false. It returns nil if it needs more data.
func (f *frameSplitter) next() (text []byte, complete bool) {
	if f.state == betweenFrames && !f.startFrame() {
		return nil, false
	}
	end := f.frameEnd()
	switch {
	case end >= 0:
		f.state = betweenFrames
		return f.take(end), true
	case len(f.pending) >= maxFramePiece:
		return f.take(len(f.pending)), false
	default:
		return nil, false
	}
}

// frameEnd returns where the current message ends in pending, or -1.
func (f *frameSplitter) frameEnd() int {
	if f.state == inCountedFrame {
		if f.missing > len(f.pending) {
			return -1
		}
		return f.missing
	}
	// syslog(3) and Python end a message with a zero.
	n := bytes.IndexAny(f.pending[f.searched:], "\n\x00")
	if n < 0 {
		f.searched = len(f.pending)
		return -1
	}
	return f.searched + n + 1
}

// take removes n bytes of the current message from pending, and returns them.
func (f *frameSplitter) take(n int) []byte {
	text := f.pending[:n:n]
	f.pending = f.pending[n:]
	if len(f.pending) == 0 {
		f.pending = nil // An idle connection holds no buffer.
	}
	f.missing -= n
	f.searched = 0
	return text
}

// startFrame decides how the next message is framed, if there is enough to tell.
// A "<" must follow a length, or a plain line like "404 not found" would be misread.
func (f *frameSplitter) startFrame() bool {
	const maxDigits = 9
	length, digits := 0, 0
	for digits < min(len(f.pending), maxDigits) && f.pending[digits] >= '0' && f.pending[digits] <= '9' {
		length = 10*length + int(f.pending[digits]-'0')
		digits++
	}
	after := f.pending[digits:]
	mayBeLength := digits > 0 && f.pending[0] != '0'
	switch {
	case len(f.pending) == 0:
		return false
	case mayBeLength && (len(after) == 0 || string(after) == " "):
		return false
	case mayBeLength && bytes.HasPrefix(after, []byte(" <")):
		f.state = inCountedFrame
		f.pending = after[1:]
		f.missing = length
	default:
		f.state = inLineFrame
	}
	return true
}

// trimFrame removes the ends that senders put after a message.
func trimFrame(raw []byte) []byte { return bytes.TrimRight(raw, "\r\n\x00") }
