package rules

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/watcher/record"
)

// Whatever sets many events free, the caller gets to store them bit by bit.
func TestHeldEventsLeaveInSmallSteps(t *testing.T) {
	const hits = 300
	filler := strings.Repeat("x", 10_000)
	const context, cooldown = byIP + "context_after = 1000", byIP + "cooldown = '1m'"
	for name, c := range map[string]struct {
		config, suffix string
		free           func(r *rig)
	}{
		"context":       {context, "", func(r *rig) { r.read(slices.Repeat([]string{"x"}, 1000)...) }},
		"end":           {context, "", func(r *rig) { r.engine.Process(&record.Block{Origin: r.origin, Ended: true}, r.now) }},
		"reload":        {cooldown, filler, func(r *rig) { r.reload(hitRule) }},
		"context time":  {context, filler[:100], tickInSteps},
		"cooldown time": {cooldown, filler, tickInSteps},
	} {
		r := newRig(t, c.config)
		total, most, counting := 0, 0, false
		r.afterRecord = func() {
			if counting {
				total += len(r.events)
				most = max(most, len(r.events))
			}
			r.events = nil
		}
		r.restart()
		for range 1 + strings.Count(c.config, "cooldown") {
			for i := range hits {
				r.read(fmt.Sprint("fail ", i, " ", c.suffix))
			}
		}
		counting = true
		c.free(r)
		if total != hits || most > hits/2 {
			t.Errorf("%s: got %d events, and %d at once", name, total, most)
		}
	}
}

func tickInSteps(r *rig) {
	r.now = r.now.Add(time.Hour)
	for !r.engine.Deadline().IsZero() {
		r.engine.Tick(r.now)
		r.afterRecord()
	}
}
