package daemon

import (
	"slices"
	"testing"
	"time"
)

func TestASinkMakesTheDaemonUnhealthyAfterFiveMinutesWithoutQuotingItsReply(t *testing.T) {
	began := time.Now()
	s := &Status{Sinks: []SinkStatus{{Name: "fine"}, {Name: "ops", FailingSince: began, LastError: "a reply with log text"}}}
	if got := s.troubles(began.Add(5*time.Minute - 1)); got != nil {
		t.Errorf("got %q too early", got)
	}
	if got := s.troubles(began.Add(5 * time.Minute)); !slices.Equal(got, []string{`sink "ops" has been failing for 5m0s`}) {
		t.Errorf("got %q", got)
	}
}
