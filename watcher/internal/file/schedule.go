package file

import "time"

// A schedule spaces surveys by what they cost: the poll takes a five-hundredth
// of a core, and a storm of events at most a fifth.
type schedule struct {
	// next is when the next survey is due. It is zero before the first.
	next time.Time
	// earliest is how far an event can bring that forward.
	earliest time.Time
	minPoll  time.Duration
}

func newSchedule() *schedule { return &schedule{minPoll: time.Second} }

func (s *schedule) isDue(now time.Time) bool { return !s.next.IsZero() && !now.Before(s.next) }

// afterSurvey plans the next poll. If dueAt is not zero, that comes no later.
func (s *schedule) afterSurvey(began, dueAt time.Time) {
	const maxPoll, maxPause = 10 * time.Second, 250 * time.Millisecond
	now := time.Now()
	cost := now.Sub(began)
	s.earliest = now.Add(min(4*cost, maxPause))
	s.next = now.Add(max(s.minPoll, min(500*cost, maxPoll)))
	s.surveyBy(dueAt)
}

// surveySoon asks for a survey as early as their cost allows.
func (s *schedule) surveySoon() { s.surveyBy(s.earliest) }

// surveyBy asks for a survey at a moment, unless that is zero.
func (s *schedule) surveyBy(at time.Time) {
	if !at.IsZero() && at.Before(s.next) {
		s.next = at
	}
}
