package frame

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/parse/trace"
)

// joinTrace is [Framer.join] for the start of a line, with multiline = "traces".
func (f *Framer) joinTrace(a *recordAssembler, line *heldLine) {
	if !a.open {
		a.trace.Begin(line.text)
		f.add(a, line)
		return
	}
	switch verdict := a.trace.Next(line.text); {
	case verdict == trace.Joins:
		f.acceptUndecided(a, line)
	case verdict == trace.Undecided && line.endsLine:
		held := *line
		held.text = bytes.Clone(line.text)
		held.stamp = bytes.Clone(line.stamp)
		a.undecided = append(a.undecided, held)
		f.keepWhole(a)
	default:
		f.endBeforeUndecided(a)
		f.joinTrace(a, line)
	}
}

// acceptUndecided adds the undecided lines to the record, and then the one that has
// decided. If max_line_size ends the record on the way, the rest is judged again.
func (f *Framer) acceptUndecided(a *recordAssembler, last *heldLine) {
	lines := a.undecided
	a.undecided = nil
	for len(lines) > 0 && a.open {
		f.add(a, &lines[0])
		lines = lines[1:]
	}
	if a.open {
		f.add(a, last)
		return
	}
	for i := range lines {
		f.joinTrace(a, &lines[i])
	}
	f.joinTrace(a, last)
}

// endBeforeUndecided ends the record, and judges the undecided lines again.
func (f *Framer) endBeforeUndecided(a *recordAssembler) {
	lines := a.undecided
	f.end(a)
	for i := range lines {
		f.joinTrace(a, &lines[i])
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

// carryStartsRecord reports whether the unfinished line is known by now not to
// join the record before it. A writer with a buffer may leave it so for long.
func (f *Framer) carryStartsRecord() bool {
	if !f.settings.traces || f.settings.Wrapped() || !f.atLineStart() || !f.assemblers[0].trace.IsOutside() {
		return false
	}
	line, _ := f.text.decode(nil, f.carry, false)
	return bytes.IndexByte(line, ' ') >= 0 && !trace.MayBelong(line)
}
