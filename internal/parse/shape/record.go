package shape

import (
	"strings"

	"github.com/logkarp/logkarp/internal/parse/trace"
)

// OfRecord is like [Of], for a record that may hold a stack trace. The shape of a
// trace is that of its error and root cause, and the functions that it came from.
// The line that it was joined to does not count, since that may be about anything.
//
// program is the name that came with the record in a header, or empty.
func OfRecord(program, text string) string {
	var t template
	if program != "" {
		t.addProgram(program)
	}
	if summary, isTrace := trace.Summarize(text); isTrace {
		t.addTrace(summary)
	} else {
		t.add(Of(text))
	}
	return shorten([]byte(strings.ToValidUTF8(string(t.text), "\uFFFD")))
}

// addTrace also names the program's own function if the error came from a library.
// A refused connection has the same innermost frame, whoever has asked for it.
func (t *template) addTrace(summary trace.Summary) {
	t.add(Of(summary.Error))
	if function := summary.Frames[0].Function; function != "" {
		t.add(" in " + function)
	}
	if own := summary.FirstOwnFrame(); own > 0 {
		t.add(", called from " + summary.Frames[own].Function)
	}
	if summary.Cause != "" {
		t.add(", caused by " + Of(summary.Cause))
	}
}
