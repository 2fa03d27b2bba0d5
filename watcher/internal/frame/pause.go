package frame

import (
	"time"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/regexstart"
	"github.com/logkarp/logkarp/watcher/record"
)

// A writer's pause is acted on three times.
const (
	// ShortPause ends a multi-line record, and settles a file's encoding and line
	// ends on what little there is.
	ShortPause = time.Second
	// LongPause passes on a line with no end, as unfinished.
	LongPause = 5 * time.Second
	// OverduePause ends the wait for the rest of such a line.
	OverduePause = 10 * time.Minute
)

// Postpone says that the writer has not paused, although nothing has been read.
func (f *Framer) Postpone(now time.Time) { f.lastRead = now }

// Deadline returns when Idle is next to be called, or the zero time.
func (f *Framer) Deadline() time.Time {
	if f.pause == OverduePause || !f.unfinished() {
		return time.Time{}
	}
	return f.lastRead.Add(f.nextPause())
}

// unfinished reports whether the framer holds a part of a record.
func (f *Framer) unfinished() bool {
	return len(f.carry) > 0 || f.line.open || f.assemblers[0].open || f.assemblers[1].open
}

func (f *Framer) nextPause() time.Duration {
	switch f.pause {
	case 0:
		return ShortPause
	case ShortPause:
		return LongPause
	default:
		return OverduePause
	}
}

// Idle acts on the time that has passed since the last read.
func (f *Framer) Idle(now time.Time) {
	for at := f.Deadline(); !at.IsZero() && !now.Before(at); at = f.Deadline() {
		f.pause = f.nextPause()
		if f.pause != ShortPause {
			f.showUnfinished(f.pause == OverduePause)
			continue
		}
		f.splitCarry()
		if len(f.carry) == 0 {
			f.endRecords(false)
		}
	}
}

// CutOff ends a stream that will not be read again, although its writer has not
// finished the last record. That record is passed on as unfinished.
func (f *Framer) CutOff() {
	f.splitCarry()
	f.showUnfinished(true)
}

// showUnfinished sends what there is of the records whose last line has no end.
func (f *Framer) showUnfinished(overdue bool) {
	if overdue || !f.mayYetStartRecord() {
		f.passCarry(false)
		f.passHalfWrapper(overdue)
		f.endRecords(false)
	}
	for i := range f.assemblers {
		a := &f.assemblers[i]
		if a.open && (a.grown || overdue) {
			f.send(a, record.Paused).Overdue = overdue
			a.grown = false
		}
	}
}

// mayYetStartRecord reports whether too little of a line is there to tell if it
// belongs to the multi-line record before it.
func (f *Framer) mayYetStartRecord() bool {
	if f.recordStart == nil || f.settings.Wrapped() || !f.assemblers[0].open || !f.atLineStart() {
		return false
	}
	line, _ := f.text.decode(nil, f.carry, false)
	line = parse.StripColours(line)
	underWay := regexstart.Compile(f.settings.multilineStart).FindIndex(line)
	return !f.recordStart.Match(line) && underWay != nil && underWay[0] < len(line)
}
