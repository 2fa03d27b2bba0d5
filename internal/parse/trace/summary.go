package trace

import (
	"cmp"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
	"github.com/logkarp/logkarp/internal/parse"
)

// A Summary is what sets one trace apart.
type Summary struct {
	// Error is the line that names the error, less what a logger or the runtime
	// has put in front. If that line is cut off, it is the one before the frames.
	Error string
	// Cause is the line of the root cause. It is empty unless that is another error.
	Cause string
	// Frames are those of Error, the innermost first. Those of a .NET trace start
	// where the root cause was thrown.
	Frames []Frame
}

// A Frame is one call of a trace.
type Frame struct {
	// Text has the function and its place, for people.
	Text string
	// Function has no line number, address or argument, so it outlasts a new build.
	Function string
}

// Summarize describes the trace in a record. It returns false if there is no frame.
func Summarize(text string) (Summary, bool) {
	if !strings.Contains(text, "\n") {
		return Summary{}, false
	}
	if strings.IndexByte(text, parse.Escape) >= 0 {
		text = string(parse.StripColours([]byte(text)))
	}
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = strings.TrimRight(line, " \t\r")
	}
	for i, line := range lines {
		var s Summary
		switch inner, _ := cutGroupMargin(line); {
		case isPythonFrame(inner):
			s = summarizePython(lines)
		case isFrame(line):
			s = summarizeAtFrames(lines[:i], lines[i:])
		case strings.HasPrefix(line, "goroutine ") && goroutine().MatchString(line):
			s = summarizeGo(lines[:i], lines[i+1:])
		default:
			continue
		}
		s.Error = cmp.Or(s.Error, lastText(lines[:i]), unindent(line))
		if s.Cause == s.Error {
			s.Cause = ""
		}
		return s, len(s.Frames) > 0
	}
	return Summary{}, false
}

// lastText returns the last line that is not empty.
func lastText(lines []string) string {
	for _, line := range slices.Backward(lines) {
		if line != "" {
			return unindent(line)
		}
	}
	return ""
}

// cutGroupMargin takes off the bar that Python draws beside an exception group.
// It reports whether the line is that of a member of the group.
func cutGroupMargin(line string) (inner string, isMember bool) {
	text := unindent(line)
	if !isIndented(line) || !strings.HasPrefix(text, "|") {
		return line, false
	}
	const outermostIndent = 2
	return strings.TrimPrefix(text[1:], " "), len(line)-len(text) > outermostIndent
}

// summarizePython takes the last exception of a chain as the error, and the
// first as the cause. The cause of a group is in its first member.
func summarizePython(lines []string) Summary {
	var s Summary
	var calls []Frame
	var names []string
	for _, raw := range lines {
		line, isMember := cutGroupMargin(raw)
		if m := pythonFrame().FindStringSubmatch(line); m != nil {
			calls = append(calls, newPythonFrame(m[1], m[2], m[3]))
			continue
		}
		if calls == nil || !isPythonError(line) {
			continue
		}
		names = append(names, line)
		if !isMember {
			s = Summary{Error: line, Frames: calls}
		}
		calls = nil
	}
	if s.Frames == nil {
		s.Frames = calls
	}
	slices.Reverse(s.Frames)
	if i := slices.IndexFunc(names, func(name string) bool { return name != s.Error }); i >= 0 {
		s.Cause = names[i]
	}
	return s
}

// newPythonFrame takes the file for the function of a SyntaxError, which has none.
func newPythonFrame(file, line, function string) Frame {
	if function == "" {
		return Frame{Text: file + ":" + line, Function: file}
	}
	return Frame{Text: function + " (" + file + ":" + line + ")", Function: function}
}

var (
	inlineError = lazy.Regexp(`[\w.$]*(?:Error|Exception)(?: \[\w+\])?(?:: .*)?$`)
	// generated matches what a compiler or a runtime numbers anew each time.
	generated = lazy.Regexp(`/0x[0-9a-f]+|/\d+|\$\$[0-9a-f]{6,8}\b|\$\d+|(Accessor|\$Proxy|[bd]__|DisplayClass|lambda_method)[\d_]+`)
	position  = lazy.Regexp(`(?::\d+)+$`)
)

// summarizeAtFrames is for Java, Node and .NET. The body starts with the first frame.
func summarizeAtFrames(head, body []string) Summary {
	s := Summary{Error: errorIn(head)}
	for _, line := range body {
		if isFrame(line) {
			s.Frames = append(s.Frames, newAtFrame(line))
		} else if !isElision(line) {
			break
		}
	}
	for _, line := range head {
		if cause, ok := cutLink(line); ok {
			s.Cause = cause
		}
	}
	for _, line := range body {
		// An indented "Caused by" is that of a suppressed exception.
		if cause, ok := strings.CutPrefix(line, "Caused by: "); ok {
			s.Cause = cause
		} else if cause, ok := strings.CutPrefix(unindent(line), "[cause]: "); ok {
			s.Cause = cause
		}
	}
	return s
}

// errorIn finds the error in the lines before the first frame. It looks from the
// end, because the line before a trace may name an error too.
func errorIn(head []string) string {
	for _, line := range slices.Backward(head) {
		if text := unindent(line); isErrorLine(text) {
			return text[len(uncaughtPrefix().FindString(text)):]
		}
	}
	for _, line := range head {
		if found := inlineError().FindString(line); found != "" {
			return found
		}
	}
	return ""
}

func newAtFrame(line string) Frame {
	text := strings.TrimSuffix(strings.TrimPrefix(unindent(line), "at "), " {")
	function, _, hasParenthesis := strings.Cut(text, "(")
	if !hasParenthesis {
		// An anonymous function of Node has only its place.
		return Frame{Text: text, Function: position().ReplaceAllString(text, "")}
	}
	function = generated().ReplaceAllString(strings.TrimSpace(function), "$1")
	// Java puts the module, which may have a version, before a slash.
	return Frame{Text: text, Function: function[strings.LastIndexByte(function, '/')+1:]}
}

var goServing = lazy.Regexp(`panic serving \S+ (.*)`)

// summarizeGo takes the frames of the first goroutine, which the body starts with.
func summarizeGo(head, body []string) Summary {
	s := Summary{Error: goErrorIn(head)}
	for i := 1; i < len(body) && body[i] != ""; i++ {
		m := goLocation().FindStringSubmatch(body[i])
		call := body[i-1]
		if m == nil || !strings.HasSuffix(call, ")") {
			continue
		}
		function := call[:max(0, strings.LastIndexByte(call, '('))]
		if function == "panic" && i+2 < len(body) {
			s.Frames = nil // The frames so far are those of the code that has recovered.
			continue
		}
		s.Frames = append(s.Frames, Frame{Text: function + " (" + m[1] + ")", Function: function})
	}
	isOwn := func(f Frame) bool { return !hasAnyPrefix(f.Function, "runtime.", "runtime/debug.", "internal/") }
	s.Frames = s.Frames[max(0, slices.IndexFunc(s.Frames, isOwn)):]
	return s
}

func goErrorIn(head []string) string {
	for _, line := range slices.Backward(head) {
		if goCrash().MatchString(line) && !strings.HasPrefix(line, "runtime: ") {
			return line
		}
	}
	for _, line := range head {
		if m := goServing().FindStringSubmatch(line); m != nil {
			return "panic: " + m[1] // The client's address is no part of the error.
		}
		if at := strings.Index(line, "panic: "); at >= 0 {
			return line[at:]
		}
	}
	return ""
}
