package watcher

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
)

// A lane joins lines, and parts of lines, into records. It holds at most
// max_line_size of one; what is longer leaves in pieces.
type lane struct {
	open    bool
	midLine bool // the last line is not complete
	record  Record
	text    []byte // not yet sent
	size    int    // sent and unsent
	pieces  bool   // some of it has been sent
	due     bool   // it has grown since its last pause

	// inheritedFrom is the stream that the record began in, if that is an earlier
	// generation of the log. The record's offset is in that stream.
	inheritedFrom string

	fields map[string]string // shared by its records
}

// join adds a line, or a part of one, that stands at r.Offset.
func (f *framer) join(l *lane, text []byte, r Record, endsLine bool) {
	if l.open && !l.midLine {
		if f.start == nil || f.startsRecord(text) {
			f.end(l)
		} else {
			l.text, l.size = append(l.text, '\n'), l.size+1
		}
	}
	if !l.open {
		r.Key, r.Path = f.key, f.path
		l.open, l.record = true, r
	}
	l.text, l.size, l.midLine, l.due = append(l.text, text...), l.size+len(text), !endsLine, true
	switch {
	// A multiline_start that never matches must not swallow the file.
	case endsLine && (f.start == nil || l.size > f.maxLine):
		f.end(l)
	case len(l.text) > f.maxLine:
		f.send(l, More)
	}
}

var colours = regexp.MustCompile(`\x1B(?:\[[ -?]*[@-~]|\(B)`)

func (f *framer) startsRecord(line []byte) bool {
	return f.start.Match(line) || bytes.IndexByte(line, 0x1B) >= 0 && f.start.Match(colours.ReplaceAll(line, nil))
}

func (f *framer) send(l *lane, piece Piece) *Block {
	if l.inheritedFrom != "" {
		own, earlier := f.origin, *f.origin
		earlier.Stream = l.inheritedFrom
		f.origin = &earlier
		defer func() { f.origin = own }()
	}
	b := f.add(l.text, l.record, piece)
	b.Anew = piece != Whole && !l.pieces
	l.text, l.pieces = l.text[:0], true
	return b
}

// inherit takes over the unfinished records of the log's previous generation.
func (f *framer) inherit(previous *framer) {
	for i, l := range previous.lanes {
		if l.open {
			l.inheritedFrom = cmp.Or(l.inheritedFrom, previous.origin.Stream)
			f.lanes[i], previous.lanes[i] = l, lane{}
		}
	}
}

// holdsInherited reports whether a record of an earlier generation is still open.
func (f *framer) holdsInherited() bool {
	return f.lanes[0].inheritedFrom != "" || f.lanes[1].inheritedFrom != ""
}

func (f *framer) end(l *lane) {
	if l.pieces {
		f.send(l, Last)
	} else {
		f.send(l, Whole)
	}
	if cap(l.text) > maxCarry {
		l.text = nil // one long line must not stay in memory for each file
	}
	*l = lane{text: l.text, fields: l.fields}
}

// endLanes ends the records whose last line is complete or, with all, every one.
func (f *framer) endLanes(all bool) {
	lanes := []*lane{&f.lanes[0], &f.lanes[1]}
	if lanes[1].record.Offset < lanes[0].record.Offset {
		slices.Reverse(lanes)
	}
	for _, l := range lanes {
		if l.open && (all || !l.midLine) {
			f.end(l)
		}
	}
}
