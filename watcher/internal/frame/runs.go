package frame

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/blockstats"
	"github.com/logkarp/logkarp/internal/parse/trace"
	"github.com/logkarp/logkarp/watcher/record"
)

// Nearly all text is a run of whole lines that end in LF, need no decoding, and have
// no zero byte. The functions here frame such a run. They make the same records as
// the line-by-line way in lines.go, in a fraction of its time.

// minBlockInPlace is the size from which lines are a block to themselves. Fewer are
// cheaper to copy together with others.
const minBlockInPlace = 2 << 10

// takeRun frames the run at the start of data, and returns its size. hasZeros says
// whether data is known to have a zero byte, before and after the call.
func (f *Framer) takeRun(data []byte, hasZeros bool) (int, bool) {
	if !f.atLineStart() {
		return 0, hasZeros
	}
	isPlain := !f.settings.Wrapped() && !f.settings.joinsLines()
	if isPlain && f.assemblers[0].open {
		return 0, hasZeros
	}
	if isPlain && !hasZeros {
		run := wholeLines(data)
		if stats := blockstats.Take(run); !stats.Zero { // The block needs this pass anyway.
			f.addLinesInPlace(run, f.offset, &stats)
			return len(run), false
		}
	}
	zero := bytes.IndexByte(data, 0)
	if zero >= 0 {
		data = data[:zero]
	}
	run := wholeLines(data)
	if f.recordStart != nil {
		f.startMachine = f.recordStart.Acquire()
		defer f.releaseStartMachine()
	}
	switch {
	case isPlain:
		f.addLinesInPlace(run, f.offset, nil)
	case f.settings.Wrapped():
		f.addWrappedLines(run)
	default:
		f.joinLines(run)
	}
	return len(run), zero >= 0
}

func (f *Framer) releaseStartMachine() {
	f.startMachine.Release()
	f.startMachine = nil
}

func wholeLines(data []byte) []byte { return data[:bytes.LastIndexByte(data, '\n')+1] }

// cutLine returns the text of the line that starts at run[at], and where the next one starts.
func cutLine(run []byte, at int) (text []byte, next int) {
	end := at + bytes.IndexByte(run[at:], '\n')
	if end > at && run[end-1] == '\r' {
		return run[at : end-1], end + 1
	}
	return run[at:end], end + 1
}

// addLinesInPlace makes a block of lines that are one record each. stats may be nil.
func (f *Framer) addLinesInPlace(lines []byte, offset int64, stats *blockstats.Stats) {
	if len(lines) > 0 {
		f.out.AddBlock(record.NewLines(f.out.Origin, lines, offset, record.Record{Key: f.key, Path: f.path}, stats))
	}
}

func (f *Framer) addWrappedLines(run []byte) {
	for at := 0; at < len(run); {
		text, next := cutLine(run, at)
		if f.isTooLongToHold(text) {
			f.addLine(text, f.offset+int64(at), f.offset+int64(next), true)
		} else {
			f.addWholeWrappedLine(text, f.offset+int64(at))
		}
		at = next
	}
	if len(run) > 0 {
		f.lastWrapperEnd = f.offset + int64(len(run))
	}
}

// joinLines frames a log with multi-line records. A line that starts a record, and
// comes before another such line, is a record by itself and needs no assembler.
func (f *Framer) joinLines(run []byte) {
	a := &f.assemblers[0]
	for at := 0; at < len(run); {
		last := f.lastInRowOfStarts(a, run, at)
		if last-at >= minBlockInPlace {
			f.endAll(a)
			f.addLinesInPlace(run[at:last], f.offset+int64(at), nil)
			at = last
		}
		for at <= last || at < len(run) && f.isInLongRecord(a) {
			text, next := cutLine(run, at)
			f.join(a, lineAt(f.offset+int64(at), text, true))
			at = next
		}
	}
}

// isInLongRecord reports whether the next line is likely to join the open record.
func (f *Framer) isInLongRecord(a *recordAssembler) bool {
	return a.open && (a.hasLines || f.settings.traces && !a.trace.IsOutside())
}

// lastInRowOfStarts returns where the last of the lines stands that each surely
// start a record, from run[at] on. It returns at if there is none.
func (f *Framer) lastInRowOfStarts(a *recordAssembler, run []byte, at int) (last int) {
	if f.isInLongRecord(a) {
		return at
	}
	for last = at; at < len(run); {
		text, next := cutLine(run, at)
		if f.settings.traces && trace.MayBelong(text) || !f.settings.traces && !f.startsRecord(text) {
			break
		}
		last = at
		at = next
	}
	return last
}
