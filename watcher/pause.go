package watcher

import (
	"bytes"
	"time"

	"github.com/logkarp/logkarp/internal/regexstart"
)

// deadline returns when idle is next to be called, or the zero time.
func (f *framer) deadline() time.Time {
	if f.paused == overduePause || !f.unfinished() {
		return time.Time{}
	}
	return f.lastRead.Add(f.nextPause())
}

// unfinished reports whether the framer holds a part of a record.
func (f *framer) unfinished() bool {
	return len(f.carry) > 0 || f.line.open || f.lanes[0].open || f.lanes[1].open
}

func (f *framer) nextPause() time.Duration {
	switch f.paused {
	case 0:
		return shortPause
	case shortPause:
		return longPause
	default:
		return overduePause
	}
}

// idle acts on the time that has passed since the last read.
func (f *framer) idle(now time.Time) {
	for at := f.deadline(); !at.IsZero() && !now.Before(at); at = f.deadline() {
		f.paused = f.nextPause()
		if f.paused != shortPause {
			f.showUnfinished(f.paused == overduePause)
			continue
		}
		f.frame(bytes.Clone(f.carry), true)
		if len(f.carry) == 0 {
			f.endLanes(false)
		}
	}
}

// cutOff ends a stream that will not be read again, although its writer has not
// finished the last record. That record is passed on as unfinished.
func (f *framer) cutOff() {
	f.frame(bytes.Clone(f.carry), true)
	f.showUnfinished(true)
}

// showUnfinished sends what there is of the records whose last line has no end.
func (f *framer) showUnfinished(overdue bool) {
	if overdue || !f.mayYetStartRecord() {
		f.passCarry(false)
		f.passHalfWrapper(overdue)
		f.endLanes(false)
	}
	for i := range f.lanes {
		l := &f.lanes[i]
		if l.open && (l.due || overdue) {
			f.send(l, Paused).Overdue = overdue
			l.due = false
		}
	}
}

// mayYetStartRecord reports whether too little of a line is there to tell if it
// belongs to the multi-line record before it.
func (f *framer) mayYetStartRecord() bool {
	if f.start == nil || f.wrapped() || !f.lanes[0].open || !f.atLineStart() {
		return false
	}
	line, _ := f.text.decode(nil, f.carry, false)
	line = colours.ReplaceAll(line, nil)
	underWay := regexstart.Compile(f.multiline).FindIndex(line)
	return !f.start.Match(line) && underWay != nil && underWay[0] < len(line)
}
