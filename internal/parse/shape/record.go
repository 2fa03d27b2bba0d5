package shape

import (
	"strings"

	"github.com/logkarp/logkarp/internal/parse/trace"
)

// OfRecord is like [Of], for a record that may hold a stack trace. The shape of a
// trace is that of its error and root cause, and the function that it came from.
// The line that it was joined to does not count, since that may be about anything.
//
// program is the name that came with the record in a header, or empty.
func OfRecord(program, text string) string {
	prefix := ""
	if program != "" {
		prefix = program + ": "
	}
	if !strings.Contains(text, "\n") {
		return withPrefix(prefix, Of(text))
	}
	summary, isTrace := trace.Summarize(text)
	if !isTrace {
		return withPrefix(prefix, Of(text))
	}
	shape := Of(summary.Error)
	if function := summary.Frames[0].Function; function != "" {
		shape += " in " + function
	}
	if summary.Cause != "" {
		shape += ", caused by " + Of(summary.Cause)
	}
	return withPrefix(prefix, shape)
}

func withPrefix(prefix, shape string) string {
	return shorten([]byte(strings.ToValidUTF8(prefix+shape, "\uFFFD")))
}
