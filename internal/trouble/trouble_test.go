package trouble

import (
	"fmt"
	"testing"
	"time"
)

func TestEachCauseIsToldOnceAndRecoversOnceAlsoAcrossARestart(t *testing.T) {
	now := time.Unix(1e9, 0)
	watch := Restore(nil, "here", now)
	failing := Cause{Kind: "sink", Name: "chat", Message: "down", Recovery: "up", Patience: 5 * time.Second, Spare: "chat"}
	untried := failing
	untried.Unconfirmed = true
	during := func(seconds int, want string, causes ...Cause) {
		t.Helper()
		got := ""
		for range seconds {
			now = now.Add(time.Second)
			for _, n := range watch.Update(causes, []string{"chat", "mail"}, now) {
				got += fmt.Sprint(n.Event.Kind, " ", n.Event.Line, " ", n.Event.Group, n.Sinks)
			}
		}
		if got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	during(4, "", failing)
	during(10, "")
	during(60, "", untried)
	during(60, "trouble down map[cause:sink name:chat] [mail]", failing)
	during(1, "")
	during(60, "", failing)
	watch = Restore(watch.Checkpoint(), "here", now)
	during(60, "", untried)
	during(60, "recovered up map[cause:sink name:chat] [mail]")
	if watch.Checkpoint() != nil {
		t.Errorf("%s is still stored", watch.Checkpoint())
	}
}

func TestTwoSlowSinksStopTellingEachOther(t *testing.T) {
	const outage = 30 * time.Second
	now := time.Unix(1e9, 0)
	watch := Restore(nil, "here", now)
	// Each sink fails for a while whenever it is given an event.
	failsUntil := map[string]time.Time{"a": now.Add(outage)}
	noticesDuring := func(d time.Duration) (count int) {
		for range d / time.Second {
			now = now.Add(time.Second)
			var causes []Cause
			for _, sink := range []string{"a", "b"} {
				if now.Before(failsUntil[sink]) {
					causes = append(causes, Cause{Kind: "sink", Name: sink, Patience: 5 * time.Second, Spare: sink})
				}
			}
			for _, n := range watch.Update(causes, []string{"a", "b"}, now) {
				failsUntil[n.Sinks[0]] = now.Add(outage)
				count++
			}
		}
		return count
	}
	if n := noticesDuring(15 * time.Minute); n == 0 || n > 24 {
		t.Errorf("got %d notices", n)
	}
	if n := noticesDuring(2 * time.Hour); n > 0 || watch.HasOpen() {
		t.Fatalf("got %d more", n)
	}
	failsUntil["a"] = now.Add(outage)
	if n := noticesDuring(6 * time.Second); n != 1 {
		t.Errorf("got %d notices of a new failure", n)
	}
}
