package trace

import (
	"strings"

	"github.com/logkarp/logkarp/internal/parse"
)

// A Verdict says what a line has to do with the record before it.
type Verdict uint8

const (
	// Ends says that the record is over, and has none of the undecided lines.
	// The first of those, or else this line, begins the next record, and the
	// lines after that one have to be judged again.
	Ends Verdict = iota
	// Joins says that the line belongs to the record, as do all undecided lines.
	Joins
	// Undecided says that only a later line can tell.
	Undecided
)

const (
	// MaxLine is how much of a line counts. A longer one is never undecided, so
	// that its start is enough to judge it.
	MaxLine = 16 << 10

	// maxUndecided bounds the lines of a message that wait for a frame.
	maxUndecided = 40
	// maxUndecidedAfterPython is lower, because it delays each Python trace in a
	// log whose lines do not look like a log's.
	maxUndecidedAfterPython = 8
)

// A state says what the last line was.
type state uint8

const (
	ordinary     state = iota // It was a line that a trace may join.
	ordinaryGap               // It was an empty line after that.
	consoleLines              // It was part of an entry of .NET's console logger.
	closed                    // Nothing can follow it.

	firstMessage // It named an error, or went on with the message, and no frame has come yet.
	laterMessage // The same, in what is known to be a trace.
	frames       // It was an "at" line, or stood among them.
	properties   // It was within the braces of a Node error.
	nodePlace    // It was the file and line that Node starts with.
	nodeSource   // It was the source code after that.
	nodeCaret    // It was the caret under the source code.

	pythonFrames // It was Python's header, or part of a frame.
	pythonGroup  // It was part of an exception group.
	pythonEnd    // It named the error, or went on with the message.
	pythonChain  // It announced a further exception.

	goMessage // It was part of what Go writes before the first goroutine.
	goFrames  // It was a goroutine's header, or a frame's location.
	goCall    // It may have been a frame's function.
	goGap     // It was an empty line after a goroutine.
)

// A Joiner follows the lines of one record. It keeps nothing from one record to
// the next, so reading can start again at any record.
type Joiner struct {
	state     state
	undecided int
}

// Begin starts a record with its first line.
func (j *Joiner) Begin(line []byte) {
	*j = Joiner{}
	if !MayBelong(line) {
		return
	}
	switch text := plainText(line); {
	case text == "":
		j.state = closed
	case consoleEntry().MatchString(text):
		j.state = consoleLines
	default:
		j.state, _ = afterOrdinary(text)
	}
}

// IsOutside reports whether the record is one line that no trace has begun in.
func (j *Joiner) IsOutside() bool { return j.state == ordinary || j.state == closed }

// Next judges a further line. After [Ends], the joiner needs a new [Joiner.Begin].
func (j *Joiner) Next(line []byte) Verdict {
	if j.state == closed || j.state == ordinary && !MayBelong(line) {
		return Ends
	}
	next, verdict := j.step(plainText(line))
	limit := maxUndecided
	if next == pythonEnd {
		limit = maxUndecidedAfterPython
	}
	switch {
	case verdict == Joins:
		j.undecided = 0
	case verdict == Ends, len(line) > MaxLine, j.undecided >= limit:
		return Ends
	default:
		j.undecided++
	}
	j.state = next
	return verdict
}

func plainText(line []byte) string {
	return strings.TrimRight(string(parse.StripColours(line[:min(len(line), MaxLine)])), " \t\r")
}

func (j *Joiner) step(line string) (state, Verdict) {
	// A first line that only looked like the start of a trace can be the line before one.
	isUnproven := j.state == firstMessage || j.state == nodePlace || j.state == goMessage
	if isUnproven && j.undecided == 0 && !j.expects(line) {
		if next, verdict := opening(line); verdict != Ends {
			return next, verdict
		}
	}
	switch j.state {
	case ordinary:
		return afterOrdinary(line)
	case ordinaryGap:
		return opening(line)
	case consoleLines:
		return inConsoleEntry(line)
	case firstMessage, laterMessage:
		return inMessage(j.state, line)
	case frames:
		return inFrames(line)
	case properties:
		return inProperties(line)
	case nodePlace, nodeSource, nodeCaret:
		return inNodePreamble(j.state, line)
	case pythonFrames, pythonGroup, pythonEnd, pythonChain:
		return inPython(j.state, line)
	default:
		return inGo(j.state, line)
	}
}

// expects reports whether a line that could open a trace rather goes on with this one.
func (j *Joiner) expects(line string) bool {
	return j.state == goMessage && hasAnyPrefix(line, "runtime: ", "fatal error: ")
}

// opening judges a line that may be the first of a trace.
func opening(line string) (state, Verdict) {
	switch {
	case unindent(line) == pythonGroupHeader:
		return pythonGroup, Joins
	case line == pythonHeader, isPythonFrame(line):
		return pythonFrames, Joins
	case line == "" || isIndented(line):
		return ordinary, Ends
	case goroutine().MatchString(line):
		return goFrames, Joins
	case goCrash().MatchString(line):
		return goMessage, Undecided
	case isErrorLine(line):
		return firstMessage, Undecided
	case nodeLocation().MatchString(line):
		return nodePlace, Undecided
	default:
		return ordinary, Ends
	}
}

// afterOrdinary also takes the later lines of a trace, because a logger may have
// put the first at the end of its own line.
func afterOrdinary(line string) (state, Verdict) {
	if isFrame(line) {
		return afterFrame(line), Joins
	}
	if linked, ok := cutLink(line); ok && isErrorLine(linked) {
		return laterMessage, Joins
	}
	if next, verdict := opening(line); verdict != Ends {
		return next, verdict
	}
	switch {
	case line == "":
		return ordinaryGap, Undecided
	case strings.HasPrefix(line, consoleIndent) && !isIndented(line[len(consoleIndent):]):
		return firstMessage, Undecided // The console logger's entry may start with a stamp.
	default:
		return ordinary, Ends
	}
}

// mayBeMessage judges a line that could be a further one of an error's message.
func mayBeMessage(s state, line string) (state, Verdict) {
	if _, verdict := opening(line); verdict != Ends || logLine().MatchString(line) {
		return s, Ends
	}
	return s, Undecided
}
