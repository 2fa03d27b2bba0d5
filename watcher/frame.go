package watcher

import (
	"bytes"
	"io"
	"regexp"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/blockstats"
	"github.com/logkarp/logkarp/watcher/record"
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
	f := &framer{offset: offset}
	f.reconfigure(settings, origin)
	if offset > 0 {
		f.text.settle(head, settings.encoding)
		f.text.usesLF = f.text.index(head, '\n') >= 0
	}
	return f
}

// reconfigure changes the settings, and keeps what is unfinished.
func (f *framer) reconfigure(settings framing, origin *Origin) {
	if settings.encoding != f.encoding {
		f.text = textForm{}
	}
	f.framing, f.origin, f.start = settings, origin, nil
	if settings.multiline != "" {
		f.start = regexp.MustCompile(settings.multiline) // It was validated with the config.
	}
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
		if l := &f.lanes[i]; l.inheritedFrom != "" {
			at = 0
		} else if l.open {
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
	advance := func(n int) {
		data = data[n:]
		f.offset += int64(n)
	}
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
	hasZeros := false
	for len(data) > 0 {
		if end == '\n' && f.plain() && (f.key == "" || len(data) >= minMessageBlock) {
			var used int
			used, hasZeros = f.takePlainLines(data, hasZeros)
			advance(used)
		}
		if f.atLineStart() {
			start, decided := f.text.startLine(data, force)
			if !decided {
				return
			}
			if start.textBefore > 0 {
				f.addLine(data[:start.textBefore], f.offset, f.offset+int64(start.textBefore), true)
			}
			if start.skip > 0 || start.switched {
				advance(start.skip)
				continue
			}
		}
		size, endSize := f.text.measureLine(data, end)
		if size < 0 {
			return
		}
		f.decoded, _ = f.text.decode(f.decoded[:0], data[:size], true)
		f.addLine(bytes.TrimSuffix(f.decoded, []byte{'\r'}), f.offset, f.offset+int64(size+endSize), true)
		advance(size + endSize)
		f.text.afterCR = end == '\r' && endSize > 0 && len(data) == 0
	}
}

// takePlainLines makes one block of the whole lines before the first zero byte,
// and returns their size. hasZeros says whether data is known to have one.
func (f *framer) takePlainLines(data []byte, hasZeros bool) (int, bool) {
	var stats *blockstats.Stats
	if !hasZeros {
		data = data[:bytes.LastIndexByte(data, '\n')+1]
		stats = new(blockstats.Take(data))
		hasZeros = stats.Zero
	}
	if hasZeros {
		if zero := bytes.IndexByte(data, 0); zero >= 0 {
			data = data[:zero]
		}
		data, stats = data[:bytes.LastIndexByte(data, '\n')+1], nil
	}
	if len(data) > 0 {
		block := record.NewLines(f.origin, data, f.offset, Record{Key: f.key, Path: f.path}, stats)
		block.Replayed = f.replayed
		f.blocks = append(f.blocks, block)
	}
	return len(data), hasZeros
}

func (f *framer) atLineStart() bool { return !f.line.open && (f.wrapped() || !f.lanes[0].midLine) }

// plain reports whether the next lines are records just as they are.
func (f *framer) plain() bool {
	return f.text.decoder == nil && f.start == nil && !f.wrapped() && !f.lanes[0].open
}

// passCarry hands the unfinished line on, as all of that line or as a part.
func (f *framer) passCarry(whole bool) {
	raw := f.carry
	if !whole && f.text.settled {
		raw = f.text.withoutOpenEnd(raw)
	}
	var used int
	f.decoded, used = f.text.decode(f.decoded[:0], raw, whole)
	if whole {
		f.decoded = bytes.TrimSuffix(f.decoded, []byte{'\r'})
	}
	if used > 0 || whole && !f.atLineStart() {
		f.addLine(f.decoded, f.offset, f.offset+int64(used), whole)
	}
	f.carry, f.offset = append(f.carry[:0], f.carry[used:]...), f.offset+int64(used)
}

// finish ends whatever is unfinished. The framer can go on afterwards.
func (f *framer) finish() {
	f.frame(bytes.Clone(f.carry), true)
	f.passCarry(true)
	f.endLanes(true)
	f.carry, f.decoded = nil, nil
}

// skip goes on after a hole, which ends the line before it.
func (f *framer) skip(to int64) {
	// A hole at the very start stands for what a truncation has removed.
	if f.next() > 0 {
		f.frame(bytes.Clone(f.carry), true)
		f.passCarry(true)
	}
	f.offset = to
}

// message frames data as a whole stream of its own, with the key that is set.
func (f *framer) message(data []byte, path string) {
	f.text, f.offset, f.path = textForm{}, 0, path
	f.frame(data, true)
	f.passCarry(true)
	f.endLanes(true)
}

// feed frames r up to an offset. It calls framed after each read.
func (f *framer) feed(r io.ReaderAt, end int64, framed func()) {
	for f.next() < end {
		buf := make([]byte, len(f.carry)+int(min(end-f.next(), BufferSize)))
		n, _ := r.ReadAt(f.room(buf), f.next())
		if n == 0 {
			return
		}
		f.wrote(buf, n, time.Time{})
		framed()
	}
}
