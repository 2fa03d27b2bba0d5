package rules

import (
	"strconv"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/sinks"
)

func TestTheShortFormOfATraceIsAnEcho(t *testing.T) {
	const trace = "failed HIT\nTraceback (most recent call last):\n  File \"HIT.py\", line 1, in f\nKeyError: 'HIT'"
	r := newRig(t, hitRule+textSink+chatSink)
	r.readRecord(trace, nil)
	e := r.expect(trace)[0]
	for _, terminal := range []bool{true, false} {
		for line := range strings.Lines(string(sinks.Printer{Format: "text", Terminal: terminal}.Append(nil, e))) {
			r.read("app[7]: " + strings.TrimSuffix(line, "\n"))
		}
	}
	message := "[warning] r on here\n/a.log\n▶ failed HIT\n│ KeyError: 'HIT'\n│   at f (HIT.py:1)"
	r.read("got " + strconv.Quote(message))
	r.readRecord(message, nil)
	r.expect()
}
