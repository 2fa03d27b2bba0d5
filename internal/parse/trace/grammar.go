package trace

import "strings"

// Each function here takes the line that follows in one part of a trace. It returns
// the next state and the verdict. The state means nothing if the verdict is Ends.

func inConsoleEntry(line string) (state, Verdict) {
	if strings.HasPrefix(line, consoleIndent) && !isFrame(line) {
		return consoleLines, Joins
	}
	if line == "" {
		return consoleLines, Undecided
	}
	return afterOrdinary(line)
}

func afterFrame(line string) state {
	if strings.HasSuffix(line, " {") {
		return properties
	}
	return frames
}

// continuation recognises the lines that prove a trace of Java, Node or .NET to go on.
func continuation(line string) (state, Verdict) {
	if isFrame(line) || isElision(line) {
		return afterFrame(line), Joins
	}
	if _, ok := cutLink(line); ok || strings.HasPrefix(line, "Emitted 'error' event ") {
		return laterMessage, Joins
	}
	if strings.HasPrefix(line, "Node.js v") && !strings.Contains(line[len("Node.js v"):], " ") {
		return closed, Joins
	}
	return closed, Ends
}

func inMessage(s state, line string) (state, Verdict) {
	if next, verdict := continuation(line); verdict == Joins {
		return next, Joins
	}
	if isPythonChain(line) {
		return pythonChain, Joins // A cause that was never raised has no frames.
	}
	return mayBeMessage(s, line)
}

func inFrames(line string) (state, Verdict) {
	if next, verdict := continuation(line); verdict == Joins {
		return next, Joins
	}
	if line == "" || isIndented(line) {
		return mayBeMessage(frames, line)
	}
	return frames, Ends
}

func inProperties(line string) (state, Verdict) {
	switch {
	case line == "}":
		return frames, Joins
	case line == "":
		return properties, Undecided
	case isIndented(line):
		return properties, Joins
	default:
		return properties, Ends
	}
}

func inNodePreamble(s state, line string) (state, Verdict) {
	switch {
	case s == nodePlace:
		return nodeSource, Undecided
	case s == nodeSource && line != "" && strings.Trim(line, " \t^") == "":
		return nodeCaret, Joins
	case s == nodeSource || logLine().MatchString(line):
		return s, Ends
	case line == "":
		return nodeCaret, Undecided
	case isErrorLine(line):
		return laterMessage, Joins
	default:
		return mayBeMessage(laterMessage, line) // Any value can be thrown.
	}
}

func inPython(s state, line string) (state, Verdict) {
	text := unindent(line)
	switch s {
	case pythonFrames:
		if isIndented(line) && text != pythonGroupHeader {
			return pythonFrames, Joins
		}
		return pythonErrorOrEnd(line)
	case pythonChain:
		if line == "" {
			return pythonChain, Undecided
		}
		if next, _ := opening(line); next == pythonFrames || next == pythonGroup {
			return next, Joins
		}
		return pythonErrorOrEnd(line)
	case pythonGroup:
		if isIndented(line) && hasAnyPrefix(text, "|", "+-") {
			return pythonGroup, Joins
		}
	}
	if isPythonChain(line) {
		return pythonChain, Joins
	}
	return mayBeMessage(pythonEnd, line)
}

func pythonErrorOrEnd(line string) (state, Verdict) {
	if isPythonError(line) {
		return pythonEnd, Joins
	}
	return pythonEnd, Ends
}

func inGo(s state, line string) (state, Verdict) {
	switch {
	case s == goCall:
		if goLocation().MatchString(line) {
			return goFrames, Joins
		}
		return s, Ends
	case s != goFrames && goroutine().MatchString(line):
		return goFrames, Joins
	case s == goMessage && hasAnyPrefix(line, "runtime: ", "fatal error: "):
		return goMessage, Undecided
	case s == goMessage:
		return mayBeMessage(goMessage, line)
	case strings.HasPrefix(line, "exit status "):
		return closed, Joins
	case goRegister().MatchString(line):
		return goFrames, Joins
	case s == goGap:
		return s, Ends
	case line == "":
		return goGap, Undecided
	case strings.HasSuffix(line, " frames elided..."), hasAnyPrefix(line, "\tgoroutine running on other thread", "[originating from goroutine "):
		return goFrames, Joins
	default:
		return mayBeMessage(goCall, line)
	}
}
