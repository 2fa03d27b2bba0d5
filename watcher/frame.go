package watcher

import (
	"bytes"
	"regexp"
	"time"

	"github.com/logkarp/logkarp/configs"
)

const (
	// maxCarry is the most of an unfinished line that is carried over to the
	// next read as raw bytes. Longer ones go on to a lane in parts.
	maxCarry = 64 << 10

	// minMessageBlock is the size from which a message is a block of its own.
	// Smaller ones are cheaper to copy together.
	minMessageBlock = 2 << 10

	// shortPause ends a multi-line record, and settles a file's encoding and
	// line ends on what little there is.
	shortPause = time.Second
	// longPause makes a line with no end due.
	longPause = 5 * time.Second
	// overduePause ends the wait for the rest of such a line.
	overduePause = 10 * time.Minute
)

// framing is the settings that decide how bytes become records.
type framing struct {
	format, encoding string
	multiline        string
	maxLine          int
}

func framingOf(s configs.Source) framing {
	return framing{format: s.Format, encoding: s.Encoding, multiline: s.MultilineStart, maxLine: int(s.MaxLineSize)}
}

func newOrigin(stream, path string, sources ...configs.Source) *Origin {
	first := sources[0]
	o := &Origin{Stream: stream, Path: path, JSON: first.Format == configs.FormatJSON, MaxLineSize: int(first.MaxLineSize)}
	for _, s := range sources {
		o.Sources = append(o.Sources, s.Name)
	}
	if first.Format == configs.FormatDocker || first.Format == configs.FormatCRI {
		o.Fields = kubernetesFields(path)
	}
	return o
}

// A framer turns the bytes of one stream into records. Where the reads are
// split makes no difference to them. Plain lines stay where they were read;
// all else is decoded, unwrapped and joined line by line.
type framer struct {
	framing
	builder
	text      textForm
	start     *regexp.Regexp       // of a multi-line record, or nil
	key, path string               // for every record, where they come in messages
	isNew     func(id string) bool // if not nil, filters events

	carry  []byte // read, but not yet framed
	offset int64  // of carry
	line   openLine
	lanes  [2]lane // standard output and error of a container; else the first
	// emitted is the end of the last wrapped line. Records up to there may have
	// left while an earlier one, in the other lane, is still open.
	emitted int64

	lastRead, unsettledSince time.Time
	paused                   time.Duration // the longest pause acted on since lastRead
	decoded                  []byte
}

// newFramer starts at offset. If that is not 0, head is the stream's start.
func newFramer(settings framing, origin *Origin, offset int64, head []byte) *framer {
	f := &framer{framing: settings, builder: builder{origin: origin}, offset: offset}
	if settings.multiline != "" {
		f.start = regexp.MustCompile(settings.multiline) // validated with the config
	}
	if offset > 0 {
		f.text.settle(head, settings.encoding)
		f.text.usesLF = f.text.index(head, '\n') >= 0
	}
	return f
}

// next returns the offset of the next byte that the framer wants.
func (f *framer) next() int64 { return f.offset + int64(len(f.carry)) }

// resumeAt returns where the first unfinished record starts.
func (f *framer) resumeAt() int64 {
	at := f.offset
	if f.line.open {
		at = f.line.offset
	}
	for i := range f.lanes {
		if l := &f.lanes[i]; l.open {
			at = min(at, l.record.Offset)
		}
	}
	return at
}

// room returns the part of buf that the next read goes to.
func (f *framer) room(buf []byte) []byte { return buf[len(f.carry):] }

// wrote frames the n bytes that were read into room(buf). Blocks may point
// into buf.
func (f *framer) wrote(buf []byte, n int, now time.Time) {
	if len(f.carry) == 0 {
		f.unsettledSince = now
	}
	f.lastRead, f.paused = now, 0
	data := buf[:copy(buf, f.carry)+n]
	f.frame(data, len(data) >= maxCarry || now.Sub(f.unsettledSince) >= shortPause)
	if len(f.carry) >= maxCarry {
		f.passCarry(false)
	}
}

// frame takes the whole lines out of data, and carries the rest. With force,
// it decides what more data could have told it.
func (f *framer) frame(data []byte, force bool) {
	advance := func(n int) { data, f.offset = data[n:], f.offset+int64(n) }
	defer func() { f.carry = append(f.carry[:0], data...) }()
	if !f.text.settled {
		if len(data) == 0 || !force && !canSettle(data, f.encoding) {
			return
		}
		advance(f.text.settle(data, f.encoding))
	}
	advance(f.text.lateLF(data))
	end, ok := f.text.lineEnd(data, force)
	if !ok {
		return
	}
	for {
		if end == '\n' && f.plain() && (f.key == "" || len(data) >= minMessageBlock) {
			if n := bytes.LastIndexByte(data, '\n') + 1; n > 0 {
				f.blocks = append(f.blocks, &Block{
					Origin: f.origin, Data: data[:n], Offset: f.offset, Replayed: f.replayed, shared: Record{Key: f.key, Path: f.path},
				})
				advance(n)
			}
			return
		}
		n := f.text.index(data, end)
		if n < 0 {
			return
		}
		f.decoded, _ = f.text.decode(f.decoded[:0], data[:n], true)
		f.addLine(bytes.TrimSuffix(f.decoded, []byte{'\r'}), f.offset, f.offset+int64(n+f.text.unit), true)
		advance(n + f.text.unit)
		f.text.afterCR = end == '\r' && len(data) == 0
	}
}

// plain reports whether the next lines are records just as they are.
func (f *framer) plain() bool {
	return f.text.decoder == nil && f.start == nil && !f.wrapped() && !f.lanes[0].open
}

// passCarry hands the unfinished line on, as all of that line or as a part.
func (f *framer) passCarry(whole bool) {
	raw := f.carry
	if n := len(raw) - f.text.unit; !whole && n >= 0 && f.text.index(raw[n:], '\r') == 0 {
		raw = raw[:n] // perhaps the first half of the line end
	}
	var used int
	f.decoded, used = f.text.decode(f.decoded[:0], raw, whole)
	if whole {
		f.decoded = bytes.TrimSuffix(f.decoded, []byte{'\r'})
	}
	if used > 0 || whole && (f.line.open || !f.wrapped() && f.lanes[0].midLine) {
		f.addLine(f.decoded, f.offset, f.offset+int64(used), whole)
	}
	f.carry, f.offset = append(f.carry[:0], f.carry[used:]...), f.offset+int64(used)
}

// deadline returns when idle is next to be called, or the zero time.
func (f *framer) deadline() time.Time {
	switch {
	case f.paused == longPause || f.resumeAt() == f.next():
		return time.Time{}
	case f.paused == shortPause:
		return f.lastRead.Add(longPause)
	default:
		return f.lastRead.Add(shortPause)
	}
}

// idle acts on the time that has passed since the last read.
func (f *framer) idle(now time.Time) {
	for at := f.deadline(); !at.IsZero() && !now.Before(at); at = f.deadline() {
		if f.paused == 0 {
			f.paused = shortPause
			if f.frame(bytes.Clone(f.carry), true); len(f.carry) == 0 {
				f.endLanes(false)
			}
			continue
		}
		f.paused = longPause
		f.passCarry(f.wrapped()) // half of a wrapper is no use, and runtimes write them whole
		f.endLanes(false)
		for i := range f.lanes {
			f.pause(&f.lanes[i])
		}
	}
}

// finish ends whatever is unfinished. The framer can go on afterwards.
func (f *framer) finish() {
	f.frame(bytes.Clone(f.carry), true)
	f.passCarry(true)
	f.endLanes(true)
	f.carry, f.decoded = nil, nil
}

// skip finishes, and goes on at a later offset.
func (f *framer) skip(to int64) {
	f.finish()
	f.offset = to
}

// message frames data as a whole stream of its own, with the key that is set.
func (f *framer) message(data []byte, path string) {
	f.text, f.offset, f.path = textForm{}, 0, path
	f.frame(data, true)
	f.passCarry(true)
	f.endLanes(true)
}
