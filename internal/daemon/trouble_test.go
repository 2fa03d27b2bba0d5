package daemon

import (
	"testing"
	"time"
)

func TestAGapFromBeforeNotifyWasSetIsNoNews(t *testing.T) {
	finder := causeFinder{gaps: map[string]uint64{}, lastGap: map[string]time.Time{}, hasLookedAway: true}
	status := &Status{Sources: []SourceStatus{{Name: "app", Gaps: 1}}}
	if causes := finder.causesIn(status, time.Now()); len(causes) > 0 {
		t.Errorf("got %+v", causes)
	}
	status.Sources[0].Gaps++
	if causes := finder.causesIn(status, time.Now()); len(causes) != 1 || causes[0].Kind != "gap" {
		t.Errorf("got %+v", causes)
	}
}
