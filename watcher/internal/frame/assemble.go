package frame

import (
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/parse/trace"
	"github.com/logkarp/logkarp/watcher/record"
)

// A recordAssembler joins lines, and parts of lines, into a record. It holds at
// most max_line_size of one. What is longer leaves in pieces.
type recordAssembler struct {
	open bool
	// midLine is set while the record's last line has no end.
	midLine bool
	record  record.Record
	unsent  []byte
	// size counts both what has been sent and what has not.
	size       int
	sentPieces bool
	// grown is set if there is new text since the last pause.
	grown bool

	// inheritedFrom is the stream that the record began in, if that is an earlier
	// generation of the log. The record's offset is in that stream.
	inheritedFrom string

	// resumeAt is where a restart has to begin for the record to come out the same.
	resumeAt int64

	// trace follows the record's lines, with multiline = "traces".
	trace trace.Joiner
	// undecided are the lines after the record that may yet turn out to be part of it.
	undecided []heldLine

	// lastLineAt is when the assembler was last given any text.
	lastLineAt time.Time
	// fields are shared by all of the assembler's records.
	fields map[string]string
}

func (a *recordAssembler) append(text []byte) {
	a.unsent = append(a.unsent, text...)
	a.size += len(text)
}

// join takes a line, or a part of one, that stands at r.Offset.
func (f *Framer) join(a *recordAssembler, text []byte, r record.Record, endsLine bool) {
	line := heldLine{text: text, record: r, endsLine: endsLine, resumeAt: r.Offset}
	a.lastLineAt = f.lastRead
	if f.settings.traces && !a.midLine {
		f.joinTrace(a, line)
		return
	}
	if a.open && !a.midLine && (f.recordStart == nil || f.startsRecord(text)) {
		f.end(a)
	}
	f.add(a, line)
}

// add puts a line, or a part of one, into the open record, or opens one with it.
func (f *Framer) add(a *recordAssembler, line heldLine) {
	if a.open && f.settings.traces {
		f.keepWhole(a)
	}
	switch {
	case !a.open:
		a.record = line.record
		a.record.Key, a.record.Path = f.key, f.path
		a.inheritedFrom = line.inheritedFrom
		a.resumeAt = line.resumeAt
		a.open = true
	case !a.midLine:
		a.append([]byte{'\n'})
	}
	a.append(line.text)
	a.midLine = !line.endsLine
	a.grown = true
	switch {
	// A record that never ends must not swallow the file.
	case line.endsLine && (!f.settings.joinsLines() || a.size > f.settings.maxLineSize):
		f.end(a)
	case len(a.unsent) > f.settings.maxLineSize:
		f.send(a, record.More)
	}
}

func (f *Framer) startsRecord(line []byte) bool {
	if f.recordStart.Match(line) {
		return true
	}
	plain := parse.StripColours(line)
	return len(plain) < len(line) && f.recordStart.Match(plain)
}

// send adds what an assembler holds to the blocks, as a record or a piece of one.
func (f *Framer) send(a *recordAssembler, piece record.Piece) *record.Block {
	origin := f.out.Origin
	if a.inheritedFrom != "" {
		origin = new(*origin)
		origin.Stream = a.inheritedFrom
	}
	block := f.out.AddFrom(origin, a.unsent, a.record, piece)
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
	if cap(a.unsent) > MaxCarry {
		a.unsent = nil // One long line must not stay in memory for each file.
	}
	*a = recordAssembler{unsent: a.unsent, lastLineAt: a.lastLineAt, fields: a.fields}
}

// endRecords ends the records whose last line is complete or, with all, every one.
func (f *Framer) endRecords(all bool) {
	inOrder := []*recordAssembler{&f.assemblers[0], &f.assemblers[1]}
	if inOrder[1].record.Offset < inOrder[0].record.Offset {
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
