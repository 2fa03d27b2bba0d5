// Package frame turns the bytes of a stream into records.
//
// It decodes the text, finds its line ends, takes off the wrappers of container
// runtimes, and joins lines into records. Where the reads are split makes no
// difference to those. Plain lines stay where they were read, and are not copied.
package frame

import (
	"io"
	"regexp"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/internal/dfa"
	"github.com/logkarp/logkarp/watcher/record"
)

// MaxCarry is the most of an unfinished line that is carried over to the next read
// as raw bytes. A longer one goes on to an assembler in parts.
const MaxCarry = 64 << 10

// A Framer frames one stream.
type Framer struct {
	settings Settings
	out      Builder
	text     textForm
	// recordStart matches the first line of a multi-line record. It may be nil.
	recordStart *dfa.Regexp
	// startMachine runs it. It is held only while a run of lines is framed.
	startMachine *dfa.Machine
	// key and path are given to each record of the message that is being framed.
	key, path string
	// isNewEvent filters the records of the event format. It may be nil.
	isNewEvent func(id string) bool

	// carry has been read, but not framed yet. It stands at offset.
	carry  []byte
	offset int64
	line   wrappedLine
	// assemblers are for a container's standard output and error. All other
	// streams use only the first.
	assemblers [2]recordAssembler
	// lastWrapperEnd is described at [Framer.DoneUpTo].
	lastWrapperEnd int64

	lastRead     time.Time
	carriedSince time.Time
	// pause is the longest one that has been acted on since lastRead.
	pause time.Duration
	// hadCR is set while a line of plain text that ended in a CR is being added.
	hadCR bool
	// endsMidLine is set while one that zeros have ended is.
	endsMidLine bool
	// These buffers are reused for each line.
	decoded, stripped []byte
	docker            dockerReader
}

// New returns a framer that starts at offset. If that is not 0, head is the
// start of the stream, which shows its encoding.
func New(settings Settings, origin *record.Origin, offset int64, head []byte) *Framer {
	f := &Framer{offset: offset}
	f.Reconfigure(settings, origin)
	if offset > 0 {
		f.text.settle(head, settings.encoding)
		f.text.usesLF = f.text.index(head, '\n') >= 0
	}
	return f
}

// NewForMessages returns a framer for [Framer.Message]. Of the event format, it
// keeps only the events whose id isNewEvent accepts.
func NewForMessages(settings Settings, origin *record.Origin, isNewEvent func(id string) bool) *Framer {
	f := New(settings, origin, 0, nil)
	f.isNewEvent = isNewEvent
	return f
}

// Reconfigure changes the settings and the origin, and keeps what is unfinished.
func (f *Framer) Reconfigure(settings Settings, origin *record.Origin) {
	if settings.traces != f.settings.traces {
		f.endRecords(false)
	}
	if settings.encoding != f.settings.encoding {
		f.text = textForm{}
	}
	if settings.multilineStart == "" {
		f.recordStart = nil
	} else if settings.multilineStart != f.settings.multilineStart {
		f.recordStart = dfa.New(regexp.MustCompile(settings.multilineStart)) // It was validated with the config.
	}
	f.settings = settings
	f.out.Origin = origin
}

// Settings returns the framer's settings.
func (f *Framer) Settings() Settings { return f.settings }

// Origin returns the origin of the framer's blocks.
func (f *Framer) Origin() *record.Origin { return f.out.Origin }

// SetReplayed says whether the next records were handled before a restart.
func (f *Framer) SetReplayed(replayed bool) { f.out.replayed = replayed }

// Take returns the blocks that have been made since the last call.
func (f *Framer) Take() []*record.Block { return f.out.Take() }

// Next returns the offset of the next byte that the framer wants.
func (f *Framer) Next() int64 { return f.offset + int64(len(f.carry)) }

// ResumeAt returns where the first unfinished record starts.
func (f *Framer) ResumeAt() int64 {
	if f.HoldsInherited() {
		return 0
	}
	at := f.offset
	if f.line.open {
		at = f.line.offset
	}
	for i := range f.assemblers {
		if a := &f.assemblers[i]; a.open {
			at = min(at, a.resumeAt)
		}
	}
	return at
}

// DoneUpTo returns the end of the last wrapped line. A container's records up to
// there may be done while an earlier one, of its other output, is still open.
func (f *Framer) DoneUpTo() int64 { return f.lastWrapperEnd }

// Encoding returns the name of the encoding that the text has at this point, or
// "" if that is not known yet. Any encoding of single bytes is called UTF-8.
func (f *Framer) Encoding() string {
	switch {
	case !f.text.settled:
		return ""
	case f.text.unit == 1:
		return charset.UTF8
	case f.text.bigEndian:
		return charset.UTF16BE
	default:
		return charset.UTF16LE
	}
}

// IsWithinCharacter reports whether an offset lies in the middle of a UTF-16 unit.
func (f *Framer) IsWithinCharacter(offset int64) bool {
	return f.text.unit == 2 && (offset-f.offset)%2 == 1
}

// Room returns the part of buf that the next read goes to.
func (f *Framer) Room(buf *Buffer) []byte { return buf.Bytes[len(f.carry):] }

// Wrote frames the n bytes that were read into Room(buf). Blocks may point into buf.
func (f *Framer) Wrote(buf *Buffer, n int, now time.Time) {
	f.out.borrow(buf)
	if len(f.carry) == 0 {
		f.carriedSince = now
	}
	f.lastRead = now
	f.pause = 0
	data := buf.Bytes[:copy(buf.Bytes, f.carry)+n]
	f.splitLines(data, len(data) >= MaxCarry || now.Sub(f.carriedSince) >= ShortPause)
	if len(f.carry) >= MaxCarry {
		f.passCarry(false)
	}
	f.endQuietOutput(now)
	if n < len(buf.Bytes)/2 || len(buf.Bytes) < MaxCarry {
		f.releaseLargeBuffers()
	}
}

// Write frames a copy of data.
func (f *Framer) Write(data []byte, now time.Time) {
	for part := range slices.Chunk(data, record.BufferSize) {
		buf := &Buffer{Bytes: make([]byte, len(f.carry)+len(part))}
		f.Wrote(buf, copy(f.Room(buf), part), now)
	}
}

// ReadUpTo frames r up to an offset. It calls framed after each read.
func (f *Framer) ReadUpTo(r io.ReaderAt, end int64, framed func()) {
	for f.Next() < end {
		buf := &Buffer{Bytes: make([]byte, len(f.carry)+int(min(end-f.Next(), record.BufferSize)))}
		n, _ := r.ReadAt(f.Room(buf), f.Next())
		if n == 0 {
			return
		}
		f.Wrote(buf, n, time.Time{})
		framed()
	}
}

// Message frames data as a whole stream of its own. Its records get a key and a path.
func (f *Framer) Message(data []byte, key, path string) {
	f.text = textForm{}
	f.offset = 0
	f.key, f.path = key, path
	f.splitLines(data, true)
	f.passCarry(true)
	f.endRecords(true)
}

// SkipHole goes on after a hole, which ends the line before it.
func (f *Framer) SkipHole(end int64) {
	// A hole at the very start stands for what a truncation has removed.
	if f.Next() > 0 {
		f.splitCarry()
		f.passCarry(true)
	}
	f.offset = end
}

// EndCompleteRecords ends the records whose last line has an end.
func (f *Framer) EndCompleteRecords() {
	f.splitCarry()
	f.endRecords(false)
}

// Finish ends whatever is unfinished. The framer can go on afterwards.
func (f *Framer) Finish() {
	f.splitCarry()
	f.passCarry(true)
	f.endRecords(true)
	f.carry, f.decoded, f.stripped = nil, nil, nil
	f.releaseLargeBuffers()
}
