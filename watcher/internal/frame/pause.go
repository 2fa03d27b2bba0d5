package frame

import (
	"time"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/regexstart"
	"github.com/logkarp/logkarp/watcher/record"
)

// A writer's pause is acted on at these three lengths, and at multiline_wait.
const (
	// ShortPause settles a file's encoding and line ends on what little there is.
	// It is also the default of multiline_wait.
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
	next := OverduePause
	for _, pause := range [...]time.Duration{f.settings.multilineWait, ShortPause, LongPause} {
		if pause > f.pause {
			next = min(next, pause)
		}
	}
	return next
}

// Idle acts on the time that has passed since the last read.
func (f *Framer) Idle(now time.Time) {
	for at := f.Deadline(); !at.IsZero() && !now.Before(at); at = f.Deadline() {
		f.pause = f.nextPause()
		if f.pause >= LongPause {
			f.showUnfinished(f.pause == OverduePause)
			continue
		}
		if f.pause == ShortPause {
			f.splitCarry()
		}
		if f.pause >= f.settings.multilineWait && (len(f.carry) == 0 || f.carryStartsRecord()) {
			f.endRecords(false)
		}
	}
	f.releaseLargeBuffers()
}

// ReleaseAt returns when multiline_wait ends for a record whose lines are
// complete. It returns false if no record waits for that.
func (f *Framer) ReleaseAt() (time.Time, bool) {
	for i := range f.assemblers {
		if a := &f.assemblers[i]; a.open && !a.midLine {
			return f.lastRead.Add(f.settings.multilineWait), true
		}
	}
	return time.Time{}, false
}

// endQuietOutput ends the record of a container's output that has paused while
// the other goes on, so that the file as a whole never does. It is called after a read.
func (f *Framer) endQuietOutput(now time.Time) {
	for i := range f.assemblers {
		a := &f.assemblers[i]
		other := f.otherThan(a)
		if !a.open || a.midLine || !other.lastLineAt.Equal(now) || now.Sub(a.lastLineAt) < f.settings.multilineWait {
			continue
		}
		// A record that a restart would read again must not end by the clock.
		if !other.open || other.resumeAt > a.offset || a.inheritedFrom != "" {
			f.endAll(a)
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
	waitIsOver := overdue || f.pause >= f.settings.multilineWait
	if overdue || !f.mayYetStartRecord() {
		f.passCarry(false)
		f.passHalfWrapper(overdue)
		if waitIsOver {
			f.endRecords(false)
		}
	}
	for i := range f.assemblers {
		a := &f.assemblers[i]
		if a.open && (a.grown || overdue) && (a.midLine || waitIsOver) {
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
