package frame

import (
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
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

	// fields are shared by all of the assembler's records.
	fields map[string]string
}

func (a *recordAssembler) append(text []byte) {
	a.unsent = append(a.unsent, text...)
	a.size += len(text)
}

// join adds a line, or a part of one, that stands at r.Offset.
func (f *Framer) join(a *recordAssembler, text []byte, r record.Record, endsLine bool) {
	if a.open && !a.midLine {
		if f.recordStart == nil || f.startsRecord(text) {
			f.end(a)
		} else {
			a.append([]byte{'\n'})
		}
	}
	if !a.open {
		r.Key, r.Path = f.key, f.path
		a.record = r
		a.open = true
	}
	a.append(text)
	a.midLine = !endsLine
	a.grown = true
	switch {
	// A multiline_start that never matches must not swallow the file.
	case endsLine && (f.recordStart == nil || a.size > f.settings.maxLineSize):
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
	*a = recordAssembler{unsent: a.unsent, fields: a.fields}
}

// endRecords ends the records whose last line is complete or, with all, every one.
func (f *Framer) endRecords(all bool) {
	inOrder := []*recordAssembler{&f.assemblers[0], &f.assemblers[1]}
	if inOrder[1].record.Offset < inOrder[0].record.Offset {
		slices.Reverse(inOrder)
	}
	for _, a := range inOrder {
		if a.open && (all || !a.midLine) {
			f.end(a)
		}
	}
}
