package rules

import (
	"github.com/logkarp/logkarp/internal/rules/echo"
	"github.com/logkarp/logkarp/sinks/event"
)

// An outlet is the one way by which events leave an engine.
type outlet struct {
	emit func(e *event.Event, sinks []string)
	// afterRecord and echoes may be nil.
	afterRecord func()
	echoes      *echo.Filter
	// sentSize is about the number of bytes of all events so far.
	sentSize int64
}

func (o *outlet) send(e *event.Event, to []string) {
	// This is about what an event with no text takes as JSON.
	const eventOverhead = 256
	o.sentSize += int64(eventOverhead + textSize(e))
	if o.echoes != nil {
		o.echoes.Remember(e, to)
	}
	o.emit(e, to)
}

// offerCommit lets the engine's caller store what has been sent, and wait for
// room. The engine's checkpoints have to agree with those events at this point.
func (o *outlet) offerCommit() {
	if o.afterRecord != nil {
		o.afterRecord()
	}
}

// textSize returns about the number of bytes in an event's line and context.
func textSize(e *event.Event) int {
	const lineOverhead = 16
	size := len(e.Line)
	for _, line := range e.Before {
		size += len(line) + lineOverhead
	}
	for _, line := range e.After {
		size += len(line) + lineOverhead
	}
	return size
}
