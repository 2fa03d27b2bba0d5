package stream

import (
	"testing"
	"time"
)

func TestAStreamThatIsFoundAgainGoesBackToItsState(t *testing.T) {
	s := New(time.Now())
	lose := func() { s.MarkMissing(time.Now()) }
	for i, step := range []struct {
		do   func()
		want State
	}{
		{lose, Missing},
		{s.MarkChecked, Missing},
		{s.MarkFound, Pending},
		{s.AwaitCopy, MaybeCopy},
		{s.EndCopyWait, Pending},
		{s.StartReading, Reading},
		{s.MarkChecked, Reading},
		{s.EndCopyWait, Reading},
		{lose, Missing},
		{s.MarkGone, Gone},
		{s.MarkFound, Reading},
	} {
		step.do()
		if s.State() != step.want || s.HasFile() != (s.LostAt == 0) {
			t.Fatalf("step %d: got the state %d, lost at %d; want %d", i, s.State(), s.LostAt, step.want)
		}
	}
}
