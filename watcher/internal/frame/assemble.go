package frame

import (
	"bytes"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/parse/trace"
	"github.com/logkarp/logkarp/watcher/record"
)

// A recordAssembler joins lines, and parts of lines, into a record. It holds at
// most max_line_size of one. What is longer leaves in pieces.
type recordAssembler struct {
	openRecord
	// unsent is the record's text, and stampCopy the memory of its stamp.
	unsent, stampCopy []byte
	// lastLineAt is when the assembler was last given any text.
	lastLineAt time.Time
	// stream names a container's output. All of its records share streamFields.
	stream       string
	streamFields map[string]string
}

// An openRecord is what an assembler knows of the record that it is joining.
type openRecord struct {
	open bool
	// midLine is set while the record's last line has no end.
	midLine bool
	// hasLines is set once it has more than one.
	hasLines bool
	lineStart
	// size counts both what has been sent and what has not.
	size       int
	sentPieces bool
	// grown is set if there is new text since the last pause.
	grown bool

	// trace follows the record's lines, with multiline = "traces".
	trace trace.Joiner
	// undecided are the lines after the record that may yet turn out to be part of it.
	undecided []heldLine
}

// A lineStart is what a record takes from its first line.
type lineStart struct {
	offset int64
	// stamp and fields are those of a container's wrapper.
	stamp  []byte
	fields map[string]string
	// inheritedFrom is the stream that the line began in, if that is an earlier
	// generation of the log. The offset is in that stream.
	inheritedFrom string
	// resumeAt is where a restart has to begin for the record to come out the same.
	resumeAt int64
}

// A heldLine is a line, or a part of one, that has not joined a record yet.
type heldLine struct {
	lineStart
	text     []byte
	endsLine bool
}

// lineAt returns a line with no wrapper, or a part of one.
func lineAt(offset int64, text []byte, endsLine bool) *heldLine {
	return &heldLine{lineStart: lineStart{offset: offset, resumeAt: offset}, text: text, endsLine: endsLine}
}

func (a *recordAssembler) append(text []byte) {
	if len(text) > cap(a.unsent)-len(a.unsent) { // Doubling leaves less garbage than append's growth.
		a.unsent = slices.Grow(a.unsent, len(a.unsent)+len(text))
	}
	a.unsent = append(a.unsent, text...)
	a.size += len(text)
}

// join takes a line, or a part of one.
func (f *Framer) join(a *recordAssembler, line *heldLine) {
	a.lastLineAt = f.lastRead
	if f.settings.traces && !a.midLine {
		f.joinTrace(a, line)
		return
	}
	if a.open && !a.midLine && (f.recordStart == nil || f.startsRecord(line.text)) {
		f.end(a)
	}
	f.add(a, line)
}

// add puts a line, or a part of one, into the open record, or opens one with it.
func (f *Framer) add(a *recordAssembler, line *heldLine) {
	if a.open && f.settings.traces {
		f.keepWhole(a)
	}
	switch {
	case !a.open:
		a.lineStart = line.lineStart
		a.stampCopy = append(a.stampCopy[:0], line.stamp...)
		a.stamp = a.stampCopy
		a.open = true
	case !a.midLine:
		a.append([]byte{'\n'})
		a.hasLines = true
	}
	a.append(line.text)
	a.midLine = !line.endsLine
	a.grown = true
	switch {
	// A record that never ends must not swallow the file.
	case line.endsLine && (!f.settings.joinsLines || a.size > f.settings.maxLineSize):
		f.end(a)
	case len(a.unsent) > f.settings.maxLineSize:
		f.send(a, record.More)
	}
}

func (f *Framer) startsRecord(line []byte) bool {
	if f.matchesStart(line) {
		return true
	}
	if bytes.IndexByte(line, parse.Escape) < 0 {
		return false
	}
	f.stripped = parse.AppendWithoutColours(f.stripped[:0], line)
	return f.matchesStart(f.stripped)
}

func (f *Framer) matchesStart(line []byte) bool {
	if f.startMachine != nil {
		return f.startMachine.Match(line)
	}
	return f.recordStart.Match(line)
}

// send adds what an assembler holds to the blocks, as a record or a piece of one.
func (f *Framer) send(a *recordAssembler, piece record.Piece) *record.Block {
	origin := f.out.Origin
	if a.inheritedFrom != "" {
		origin = new(*origin)
		origin.Stream = a.inheritedFrom
	}
	r := f.out.addText(origin, a.unsent, a.stamp, piece)
	r.Offset = a.offset
	r.Fields = a.fields
	r.HadCR, r.EndsMidLine = f.hadCR, f.endsMidLine
	r.Key, r.Path = f.key, f.path
	block := f.out.filling
	block.Anew = piece != record.Whole && !a.sentPieces
	a.unsent = a.unsent[:0]
	a.sentPieces = true
	return block
}

func (f *Framer) end(a *recordAssembler) {
	if a.sentPieces {
		f.send(a, record.Last)
	} else {
		f.send(a, record.Whole)
	}
	a.openRecord = openRecord{}
}

// releaseLargeBuffers is called when a stream has no backlog. One long record must not
// stay in memory for each file.
func (f *Framer) releaseLargeBuffers() {
	for i := range f.assemblers {
		if a := &f.assemblers[i]; cap(a.unsent) > MaxCarry && len(a.unsent) < MaxCarry/2 {
			a.unsent = append([]byte(nil), a.unsent...)
		}
	}
	if cap(f.docker.decoded) > MaxCarry {
		f.docker = dockerReader{}
	}
}

// endRecords ends the records whose last line is complete or, with all, every one.
func (f *Framer) endRecords(all bool) {
	inOrder := []*recordAssembler{&f.assemblers[0], &f.assemblers[1]}
	if inOrder[1].offset < inOrder[0].offset {
		slices.Reverse(inOrder)
	}
	for _, a := range inOrder {
		if all || !a.midLine {
			f.endAll(a)
		}
	}
}

// endAll ends an assembler's record, and those that its undecided lines make.
func (f *Framer) endAll(a *recordAssembler) {
	for a.open {
		f.endBeforeUndecided(a)
	}
}

// otherThan returns the assembler of a container's other output.
func (f *Framer) otherThan(a *recordAssembler) *recordAssembler {
	if a == &f.assemblers[0] {
		return &f.assemblers[1]
	}
	return &f.assemblers[0]
}
