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
