package rules

import (
	"testing"
	"time"
)

func TestALastHitOutlastsARestartButNotItsRule(t *testing.T) {
	const rule = "patterns = 'fail'\ncooldown = '1h'\n"
	const both = rule + "[[rule]]\nname = 'other'\npatterns = 'fail'\n"
	for _, removal := range []string{"reload", "restart"} {
		r := newRig(t, both)
		r.read("fail 1")
		r.wait(time.Minute)
		r.read("fail 2") // The cooldown holds this back.
		want := r.now
		r.wait(time.Minute)
		r.restart()
		if got := r.engine.Stats().Rules[0]; !got.LastHit.Equal(want) || got.Hits != 0 {
			t.Errorf("got %+v, want a last hit at %v", got, want)
		}
		r.read("nothing")
		if unsaved := r.engine.counters.appendCheckpoints(nil); len(unsaved) > 0 {
			t.Errorf("without a hit, it writes %s", unsaved)
		}

		if removal == "reload" {
			r.reload(rule)
		} else {
			r.set = compile(t, rule)
			r.restart()
		}
		r.restart()
		if r.saved[lastHitPrefix+"other"] != nil || r.saved[lastHitPrefix+"r"] == nil {
			t.Errorf("after a %s, it keeps %s", removal, r.saved)
		}
	}
}
