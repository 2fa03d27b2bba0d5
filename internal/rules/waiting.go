package rules

import (
	"maps"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/deadline"
	"github.com/logkarp/logkarp/sinks/event"
)

const (
	// contextWait is how long an event waits for the records after it.
	contextWait = 2 * time.Second
	// maxWaitingSize bounds the events that wait for context. Past it, the
	// oldest are sent with what they have.
	maxWaitingSize = 16 << 20
)

// A waitingEvent is held back until it has its context, or until the events
// before it have left. Its exported fields are the stored format.
type waitingEvent struct {
	Event *event.Event `json:"event"`
	Sinks []string     `json:"sinks,omitempty"`
	// Wants is the rule's context_after.
	Wants int `json:"wants"`
	// Due is when it is sent with whatever context it has.
	Due time.Time `json:"due"`
	// Record identifies its own record, if that came in pieces.
	Record string `json:"record,omitempty"`
	// size is its share of the table's waitingSize.
	size int
}

func (w *waitingEvent) complete() bool { return len(w.Event.After) >= w.Wants }

// updateSize brings waitingSize up to date with one event.
func (t *streamTable) updateSize(w *waitingEvent) {
	size := textSize(w.Event)
	t.waitingSize += size - w.size
	w.size = size
}

// hold puts an event at the end of a stream's waiting events.
func (t *streamTable) hold(s *streamState, w *waitingEvent) {
	s.Waiting = append(s.Waiting, w)
	t.waiting[s] = true
	t.changed[s.id] = true
	t.updateSize(w)
	for t.firstMayLeave(s) {
		t.releaseFirst(s)
	}
}

// firstMayLeave reports whether a stream's first event is complete, or has to make room.
func (t *streamTable) firstMayLeave(s *streamState) bool {
	return len(s.Waiting) > 0 && (s.Waiting[0].complete() || t.waitingSize > maxWaitingSize)
}

// releaseFirst sends the first of a stream's waiting events.
func (t *streamTable) releaseFirst(s *streamState) {
	w := s.Waiting[0]
	s.Waiting[0] = nil // The slice would keep it in memory.
	s.Waiting = s.Waiting[1:]
	if len(s.Waiting) == 0 {
		s.Waiting = nil
		delete(t.waiting, s)
	}
	t.waitingSize -= w.size
	t.changed[s.id] = true
	t.out.send(w.Event, w.Sinks)
}

// addContext passes new records to the events that wait for them, except to
// those of the record with the id current.
//
// Each event gets its lines only when those before it have been dealt with. All
// at once, they could come to far more than maxWaitingSize.
func (t *streamTable) addContext(s *streamState, lines []string, current string) {
	for served := 0; served < len(s.Waiting); {
		w := s.Waiting[served]
		served++
		if w.Record == "" || w.Record != current {
			missing := w.Wants - len(w.Event.After)
			w.Event.After = append(w.Event.After, lines[:min(len(lines), missing)]...)
			t.updateSize(w)
			t.changed[s.id] = true
		}
		for served > 0 && t.firstMayLeave(s) {
			served--
			t.releaseFirst(s)
			t.out.offerCommit()
		}
	}
}

// deadline returns when an event is next to leave, or the zero time.
func (t *streamTable) deadline() (next time.Time) {
	for s := range t.waiting {
		next = deadline.Earlier(next, s.firstDue())
	}
	return next
}

// firstDue returns when the first waiting event is to leave. If a tick has
// stopped in front of a complete one, that time has passed.
func (s *streamState) firstDue() time.Time {
	if s.Waiting[0].complete() {
		return s.Updated
	}
	return s.Waiting[0].Due
}

// releaseOverdue sends one event that is to wait no longer. It returns false if there is none.
func (t *streamTable) releaseOverdue(now time.Time) bool {
	for s := range t.waiting {
		if first := s.Waiting[0]; first.complete() || !now.Before(first.Due) {
			t.releaseFirst(s)
			return true
		}
	}
	return false
}

func (t *streamTable) releaseAll() {
	for s := range t.waiting {
		for len(s.Waiting) > 0 {
			t.releaseFirst(s)
		}
	}
}

// holderOf returns the stream that holds back an event of the same rule and group, or nil.
func (t *streamTable) holderOf(e *event.Event) *streamState {
	sameAlert := func(w *waitingEvent) bool { return w.Event.Rule == e.Rule && maps.Equal(w.Event.Group, e.Group) }
	for s := range t.waiting {
		if slices.ContainsFunc(s.Waiting, sameAlert) {
			return s
		}
	}
	return nil
}

// sendInOrder sends an event that belongs to no stream. It must not overtake an
// earlier one of its rule and group: an absent before its recovered would never end.
func (t *streamTable) sendInOrder(e *event.Event, to []string) {
	if s := t.holderOf(e); s != nil {
		t.hold(s, &waitingEvent{Event: e, Sinks: to, Due: e.Time})
	} else {
		t.out.send(e, to)
	}
}

// releaseEarlier sends the events of the same rule and group that wait in a
// stream other than e's own.
func (t *streamTable) releaseEarlier(e *event.Event, own *streamState) {
	s := t.holderOf(e)
	if s == nil || s == own {
		return
	}
	for len(s.Waiting) > 0 && (s.Waiting[0].complete() || t.holderOf(e) == s) {
		t.releaseFirst(s)
	}
}
