package frame

import (
	"bytes"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/blockstats"
	"github.com/logkarp/logkarp/internal/parse/trace"
	"github.com/logkarp/logkarp/watcher/record"
)

// Nearly all text is a run of whole lines that end in LF, need no decoding, and have
// no zero byte. The functions here frame such a run. They make the same records as
// the line-by-line way in lines.go, in a fraction of its time. Only their blocks are cut in other places.

// minBlockInPlace is the size from which lines are a block to themselves. Fewer are
// cheaper to copy together with others.
const minBlockInPlace = 2 << 10

// takeRun frames the run at the start of data, and returns its size. hasZeros says
// whether data is known to have a zero byte, before and after the call.
func (f *Framer) takeRun(data []byte, hasZeros bool) (int, bool) {
	if !f.atLineStart() {
		return 0, hasZeros
	}
	isPlain := f.settings.isPlain()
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
		f.addWrappedLines(f.indexLines(run))
	default:
		f.joinLines(f.indexLines(run))
	}
	return len(run), zero >= 0
}

func (f *Framer) releaseStartMachine() {
	f.startMachine.Release()
	f.startMachine = nil
}

func wholeLines(data []byte) []byte { return data[:bytes.LastIndexByte(data, '\n')+1] }

// indexedLines are whole lines, with the offset of each one's line feed.
type indexedLines struct {
	data []byte
	ends []int32
}

// indexLines returns lines that are valid until the next call.
func (f *Framer) indexLines(run []byte) *indexedLines {
	lines := new(indexedLines)
	if buf := f.out.lender; buf != nil {
		lines = &buf.lines
	}
	lines.data = run
	lines.ends = blockstats.AppendLineEnds(lines.ends[:0], run)
	return lines
}

// start returns where a line starts. For the one after the last, that is the end of the data.
func (l *indexedLines) start(i int) int {
	if i == 0 {
		return 0
	}
	return int(l.ends[i-1]) + 1
}

// text returns a line without its end.
func (l *indexedLines) text(i int) []byte {
	start, end := l.start(i), int(l.ends[i])
	if end > start && l.data[end-1] == '\r' {
		end--
	}
	return l.data[start:end]
}

// addLinesInPlace makes a block of lines that are one record each. stats may be nil.
func (f *Framer) addLinesInPlace(lines []byte, offset int64, stats *blockstats.Stats) {
	if len(lines) > 0 {
		f.out.AddBlock(record.NewLines(f.out.Origin, lines, offset, record.Record{Key: f.key, Path: f.path}, stats))
	}
}

func (f *Framer) addWrappedLines(lines *indexedLines) {
	linesAreRecords := f.settings.format == configs.FormatCRI && !f.settings.joinsLines
	for i := 0; i < len(lines.ends); i++ {
		text, offset := lines.text(i), f.offset+int64(lines.start(i))
		if f.isTooLongToHold(text) {
			f.addLine(text, offset, f.offset+int64(lines.start(i+1)), true)
		} else {
			f.addWholeWrappedLine(text, offset)
		}
		if linesAreRecords {
			i += f.addCRIRecords(lines, i+1)
		}
		f.lastWrapperEnd = f.offset + int64(lines.start(i+1))
	}
}

// addCRIRecords takes the lines, from the first on, that are each a whole record.
// It returns their number.
func (f *Framer) addCRIRecords(lines *indexedLines, first int) int {
	var out outputLine
	for i := first; i < len(lines.ends); i++ {
		line := lines.text(i)
		if !out.parseCRI(line) || !out.endsLine || line[len(line)-1] == '\r' || f.isTooLongToHold(line) {
			return i - first
		}
		a := &f.assemblers[0]
		if string(out.stream) == "stderr" {
			a = &f.assemblers[1]
		}
		if a.open || !isSameStream(a.stream, out.stream) {
			return i - first
		}
		r := f.out.addText(f.out.Origin, out.text, nil, record.Whole)
		r.Offset = f.offset + int64(lines.start(i))
		r.Fields = a.streamFields
		r.Stamp = out.stamp // It lasts, since it is in what was read.
		r.Key, r.Path = f.key, f.path
	}
	return len(lines.ends) - first
}

// joinLines frames a log with multi-line records. A line that starts a record, and
// comes before another such line, is a record by itself and needs no assembler.
func (f *Framer) joinLines(lines *indexedLines) {
	a := &f.assemblers[0]
	for i := 0; i < len(lines.ends); {
		last := f.lastInRowOfStarts(a, lines, i)
		// The rules look for a log's first stamp in its first block, so that is not cut short.
		mayCut := f.offset >= MaxCarry || i == 0 && last == len(lines.ends)-1
		if from, to := lines.start(i), lines.start(last); mayCut && to-from >= minBlockInPlace {
			f.endAll(a)
			f.addLinesInPlace(lines.data[from:to], f.offset+int64(from), nil)
			i = last
		}
		for ; i <= last || i < len(lines.ends) && f.isInLongRecord(a); i++ {
			f.join(a, lineAt(f.offset+int64(lines.start(i)), lines.text(i), true))
		}
	}
}

// isInLongRecord reports whether the next line is likely to join the open record.
func (f *Framer) isInLongRecord(a *recordAssembler) bool {
	return a.open && (a.hasLines || f.settings.traces && !a.trace.IsOutside())
}

// lastInRowOfStarts returns the last of the lines that each surely start a record,
// from the first on. It returns first if there is none.
func (f *Framer) lastInRowOfStarts(a *recordAssembler, lines *indexedLines, first int) int {
	next := first
	switch {
	case f.isInLongRecord(a):
	case f.settings.traces:
		for next < len(lines.ends) && !trace.MayBelong(lines.text(next)) {
			next++
		}
	default:
		for next < len(lines.ends) && f.startsRecord(lines.text(next)) {
			next++
		}
	}
	return max(first, next-1)
}
