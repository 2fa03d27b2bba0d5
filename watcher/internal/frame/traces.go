package frame

import (
	"bytes"
	"slices"

	"github.com/logkarp/logkarp/internal/parse/trace"
	"github.com/logkarp/logkarp/watcher/record"
)

// A heldLine is a line, or the first part of one, that has not joined a record yet.
type heldLine struct {
	text     []byte
	record   record.Record
	endsLine bool
	// inheritedFrom and resumeAt are what its record gets if it starts one.
	inheritedFrom string
	resumeAt      int64
}

// joinTrace is [Framer.join] for the start of a line, with multiline = "traces".
func (f *Framer) joinTrace(a *recordAssembler, line heldLine) {
	if !a.open {
		a.trace.Begin(line.text)
		f.add(a, line)
		return
	}
	switch verdict := a.trace.Next(line.text); {
	case verdict == trace.Joins:
		f.acceptUndecided(a, line)
	case verdict == trace.Undecided && line.endsLine:
		line.text = bytes.Clone(line.text)
		a.undecided = append(a.undecided, line)
		f.keepWhole(a)
	default:
		f.endBeforeUndecided(a)
		f.joinTrace(a, line)
	}
}

// acceptUndecided adds the undecided lines to the record, and then the one that has
// decided. If max_line_size ends the record on the way, the rest is judged again.
func (f *Framer) acceptUndecided(a *recordAssembler, last heldLine) {
	lines := a.undecided
	a.undecided = nil
	for len(lines) > 0 && a.open {
		f.add(a, lines[0])
		lines = lines[1:]
	}
	if a.open {
		f.add(a, last)
		return
	}
	for _, line := range slices.Concat(lines, []heldLine{last}) {
		f.joinTrace(a, line)
	}
}

// endBeforeUndecided ends the record, and judges the undecided lines again.
func (f *Framer) endBeforeUndecided(a *recordAssembler) {
	lines := a.undecided
	f.end(a)
	for _, line := range lines {
		f.joinTrace(a, line)
	}
}

// keepWhole is called when an open record gains a line. A container's other output
// must not make a restart begin in the middle of that record, because its later
// lines alone could be joined in another way.
func (f *Framer) keepWhole(a *recordAssembler) {
	resumeAt := a.resumeAt
	if a.inheritedFrom != "" {
		resumeAt = 0
	}
	other := f.otherThan(a)
	other.resumeAt = min(other.resumeAt, resumeAt)
	for i := range other.undecided {
		other.undecided[i].resumeAt = min(other.undecided[i].resumeAt, resumeAt)
	}
}

// takeLinesWithoutTraces is [Framer.takePlainLines] for multiline = "traces". It
// leaves the last line, and the line before one that may belong to a trace.
func (f *Framer) takeLinesWithoutTraces(data []byte) int {
	a := &f.assemblers[0]
	if a.open && (a.midLine || !a.trace.IsOutside()) {
		return 0
	}
	lastStart, next := 0, 0
	for {
		size := bytes.IndexByte(data[next:], '\n')
		if size < 0 {
			break
		}
		line := bytes.TrimSuffix(data[next:next+size], []byte{'\r'})
		if trace.MayBelong(line) || bytes.IndexByte(line, 0) >= 0 {
			break
		}
		lastStart = next
		next += size + 1
	}
	if lastStart == 0 {
		return 0
	}
	if a.open {
		f.end(a)
	}
	used, _ := f.takePlainLines(data[:lastStart], false)
	return used
}

// carryStartsRecord reports whether the unfinished line is known by now not to
// join the record before it. A writer with a buffer may leave it so for long.
func (f *Framer) carryStartsRecord() bool {
	if !f.settings.traces || f.settings.Wrapped() || !f.atLineStart() || !f.assemblers[0].trace.IsOutside() {
		return false
	}
	line, _ := f.text.decode(nil, f.carry, false)
	return bytes.IndexByte(line, ' ') >= 0 && !trace.MayBelong(line)
}
