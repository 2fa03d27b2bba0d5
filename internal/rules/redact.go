package rules

import "github.com/logkarp/logkarp/sinks/event"

// Redacts reports whether the set masks anything.
func (s *Set) Redacts() bool { return s.redactor.Active() }

// RedactAgain masks the set's secrets in an event that was made under another
// redact. It reports whether that changed anything.
func (s *Set) RedactAgain(e *event.Event) (changed bool) { return s.redactor.Event(e) }

// redactState applies a new redact to all text that the engine remembers.
func (e *Engine) redactState() {
	redactor := e.set.redactor
	e.timers.EditKept(redactor.Event)
	for id, s := range e.streams.byID {
		if redactor.Lines(s.Before) {
			e.streams.changed[id] = true
		}
		for _, w := range s.Waiting {
			if redactor.Event(w.Event) {
				e.streams.changed[id] = true
			}
		}
	}
	for _, open := range e.finder.open {
		open.head = []byte(redactor.Line(string(open.head), true))
		for _, partial := range open.partialHits {
			for _, draft := range []*event.Event{partial.atMatch, partial.atCapture} {
				if draft != nil {
					draft.Truncated = true // Its line may end in the middle of a secret.
					redactor.Event(draft)
				}
			}
		}
	}
}
