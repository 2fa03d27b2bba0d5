package sinktest

import (
	"strings"

	"github.com/logkarp/logkarp/sinks/event"
)

// Crash returns a match of a Python trace that is too long for any message.
func Crash() *event.Event {
	e := Event("12:00 failed\nTraceback (most recent call last):\n" + strings.Repeat("  File \"a.py\", line 1, in outer\n    outer()\n", 2000) +
		"  File \"b.py\", line 2, in inner\n    order[key]\nKeyError: 'id'\a")
	e.Matches = []event.Match{{Pattern: "Traceback", Start: 13, End: 22}}
	return e
}
