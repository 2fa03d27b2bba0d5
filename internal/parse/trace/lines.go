// Package trace knows the stack traces of Python, Java, Go, Node and .NET.
//
// A [Joiner] says which lines make one record, and [Summarize] finds the error and
// the frames in such a record. Both go by the text alone, and pass over colour codes.
package trace

import (
	"strings"

	"github.com/logkarp/logkarp/internal/ascii"
	"github.com/logkarp/logkarp/internal/lazy"
)

const (
	pythonHeader      = "Traceback (most recent call last):"
	pythonGroupHeader = "+ Exception Group " + pythonHeader
	// consoleIndent is what .NET's console logger puts before each line of an entry.
	consoleIndent = "      "
)

var (
	pythonFrame = lazy.Regexp(`^\s+File "(.*)", line (\d+)(?:,? in (.+))?$`)
	// pythonError takes any name, since a class need not be called Error.
	pythonError = lazy.Regexp(`^[\pL_][\pL\w.<>]*(?:: |:?$)`)

	// uncaughtPrefix is what a runtime writes before an error that nothing has caught.
	uncaughtPrefix = lazy.Regexp(`^(?:Exception in thread ".*?" |Unhandled [Ee]xception[.:] |Uncaught )`)
	// errorName is a name like an error's, or any class with its package. Node
	// and .NET may put a code behind it.
	errorName = lazy.Regexp(`^(?:[\w.$]*(?:Error|Exception|Throwable)[\w$]*(?:` + "`" + `\S+)?|(?:[a-z]\w*\.){2,}[A-Z][\w$]*)` +
		`(?: \[\w+\]| \(\w+\))?(?:: |:?$)`)

	nodeLocation = lazy.Regexp(`^(?:/|file://|node:|[A-Za-z]:\\|\[\w+\]).*:\d+$`)
	nodeFrameEnd = lazy.Regexp(`(?::\d+:\d+\)?|\((?:<anonymous>|native|index \d+)\))(?: \{|,)?$`)
	consoleEntry = lazy.Regexp(`^(?:trce|dbug|info|warn|fail|crit): \S+\[-?\d+\]$`)

	goCrash    = lazy.Regexp(`^(?:panic|fatal error|runtime|SIG[A-Z]+): `)
	goroutine  = lazy.Regexp(`^(?:goroutine \d+ .*\[.*\]|runtime stack):$`)
	goLocation = lazy.Regexp(`^\s+(\S.*:\d+)(?: \+0x| fp=| pc=| \(0x|$)`)
	goRegister = lazy.Regexp(`^[a-z]\w{1,6} +0x[0-9a-f]+$`)

	// logLine starts with a date, a time, a level or a structure, as a line of an
	// error's message rarely does.
	logLine = lazy.Regexp(`^(?:[\[(<]?(?:\d{1,4}[-/.:]\d\d?[-/.:]\d|\d\d[-/ ][A-Z][a-z]{2}[-/ ]\d|\d{10}|(?:[A-Z][a-z]{2},? ){1,2} ?\d\d?,? \d|` +
		`(?:TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|SEVERE|CRITICAL|FATAL)\b)|` +
		`\[?(?:trce|dbug|debug|info|warn|warning|fail|crit)[:\]]|[IWEF]\d{4} \d|(?:time|ts|level)=|\{"|\d+\.\d+\.\d+\.\d+\b)`)
)

func isIndented(line string) bool { return line != "" && (line[0] == ' ' || line[0] == '\t') }

func unindent(line string) string { return strings.TrimLeft(line, " \t") }

func hasAnyPrefix(line string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(line, prefix) {
			return true
		}
	}
	return false
}

// isFrame recognises the "at" lines of Java, Node and .NET.
func isFrame(line string) bool {
	call, ok := strings.CutPrefix(unindent(line), "at ")
	if !ok || !isIndented(line) {
		return false
	}
	name, _, hasArguments := strings.Cut(call, "(")
	name = strings.TrimSuffix(name, " ")
	if hasArguments && strings.ContainsAny(name, "._") && !strings.Contains(name, " ") {
		return true
	}
	return nodeFrameEnd().MatchString(call)
}

// isElision recognises a line that stands for frames, such as "... 12 more", or
// that stands between those of .NET.
func isElision(line string) bool {
	text := unindent(line)
	isCount := strings.HasPrefix(text, "... ") && len(text) > 4 && ascii.IsDigit(text[4])
	return isCount && isIndented(line) || strings.HasPrefix(text, "--- End of ")
}

// cutLink returns the error that a line such as "Caused by: X" links to the one before.
func cutLink(line string) (linked string, ok bool) {
	for _, prefix := range []string{"Caused by: ", "Suppressed: ", "Wrapped by: ", "---> "} {
		if rest, found := strings.CutPrefix(unindent(line), prefix); found {
			return rest, true
		}
	}
	return "", false
}

// isErrorLine recognises the line that opens a trace of Java, Node or .NET.
func isErrorLine(line string) bool {
	return uncaughtPrefix().MatchString(line) || errorName().MatchString(line)
}

func isPythonFrame(line string) bool {
	return strings.HasPrefix(unindent(line), `File "`) && pythonFrame().MatchString(line)
}

func isPythonError(line string) bool {
	return pythonError().MatchString(line) && !logLine().MatchString(line)
}

func isPythonChain(line string) bool {
	return line == "During handling of the above exception, another exception occurred:" ||
		line == "The above exception was the direct cause of the following exception:"
}
