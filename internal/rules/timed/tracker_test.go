package timed

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/sinks/event"
)

// A rig is a tracker of one rule on a clock that the test steps.
type rig struct {
	*testing.T
	tracker *Tracker
	rule    schema.Rule
	now     time.Time
	saved   map[string][]byte
	sent    []string
}

func newRig(t *testing.T, rule schema.Rule) *rig {
	r := &rig{T: t, rule: rule, now: time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC), saved: map[string][]byte{}}
	r.start()
	return r
}

func (r *rig) start() {
	r.tracker = New(Options{
		Send:    func(e *event.Event, _ []string) { r.note(e) },
		Evicted: func(int, time.Time) { r.sent = append(r.sent, "evicted") },
	}, r.saved)
	r.tracker.Use([]schema.Rule{r.rule}, r.now)
	for r.tracker.EndRetired(r.now) {
		r.sent = append(r.sent, "retired")
	}
	r.tracker.Resume(r.now)
}

func (r *rig) restart() {
	for _, c := range r.tracker.Checkpoints() {
		r.saved[c.Key] = c.Value
		if c.Value == nil {
			delete(r.saved, c.Key)
		}
	}
	r.start()
}

func (r *rig) note(e *event.Event) {
	r.sent = append(r.sent, fmt.Sprintf("%s %d %s", e.Kind, e.Count, e.Line))
}

// hit counts a hit of each group, whose name is also the line.
func (r *rig) hit(groups ...string) {
	for _, name := range groups {
		e := &event.Event{Kind: event.KindMatch, Line: name}
		hits := []Hit{{Event: e, Group: []string{name}, Count: 1}}
		r.tracker.Count(hits, Moment{Now: r.now})
		if hits[0].Send {
			r.note(e)
		}
	}
}

func (r *rig) wait(d time.Duration) {
	r.now = r.now.Add(d)
	for expired := true; expired; {
		expired = r.tracker.Expire(r.now)
	}
}

func (r *rig) expect(want ...string) {
	r.Helper()
	if !slices.Equal(r.sent, want) {
		r.Fatalf("got %q, want %q", r.sent, want)
	}
	r.sent = nil
}

func TestAHitCountsUpToTheEndOfItsWindow(t *testing.T) {
	r := newRig(t, schema.Rule{Threshold: 2, Window: time.Minute})
	r.hit("a", "b")
	r.wait(time.Minute)
	r.hit("a")
	r.wait(1)
	r.hit("b")
	r.expect("threshold 2 a")
	r.wait(time.Hour)
	if n := r.tracker.Groups(0); n != 0 || !r.tracker.Deadline().IsZero() {
		t.Errorf("%d groups are left, and the deadline is %v", n, r.tracker.Deadline())
	}
}

func TestAThresholdStartsACooldownThatLastsThroughARestart(t *testing.T) {
	r := newRig(t, schema.Rule{Threshold: 2, Window: time.Minute, Cooldown: time.Hour})
	r.hit("a", "a", "a")
	r.restart()
	r.hit("a")
	r.wait(time.Hour - 1)
	r.expect("threshold 2 a")
	r.wait(1)
	r.expect("summary 2 a")
}

func TestACooldownThatEndedBetweenTicksIsSummedUpFirst(t *testing.T) {
	r := newRig(t, schema.Rule{Cooldown: time.Minute})
	r.hit("a", "a")
	r.now = r.now.Add(time.Minute)
	r.hit("a")
	r.expect("match 0 a", "summary 1 a", "match 0 a")
}

func TestAChangedRuleSendsTheSummaryThatItOwes(t *testing.T) {
	r := newRig(t, schema.Rule{Cooldown: time.Minute})
	r.hit("a", "a")
	r.rule.Cooldown = time.Hour
	r.restart()
	r.hit("a")
	r.expect("match 0 a", "summary 1 a", "retired", "match 0 a")
}

func TestAbsenceWaitsForTheBacklogAfterARestart(t *testing.T) {
	r := newRig(t, schema.Rule{AbsentFor: time.Hour, GroupBy: []string{"name"}})
	r.hit("a")
	r.now = r.now.Add(2 * time.Hour)
	r.restart()
	r.wait(backlogGrace - 1)
	r.expect()
	r.wait(1)
	r.wait(2 * time.Hour)
	r.hit("a", "a")
	r.expect("absent 0 ", "recovered 0 a")
}

func TestTheLongestIdleGroupIsEvictedAlsoAfterARestart(t *testing.T) {
	r := newRig(t, schema.Rule{Cooldown: time.Hour})
	for _, name := range []string{"a", "b", "b", "a"} {
		r.hit(name)
		r.wait(time.Second)
	}
	r.restart()
	for i := 2; i < MaxGroups; i++ {
		r.hit(fmt.Sprint(i))
	}
	r.sent = nil
	r.hit("new")
	r.expect("summary 1 b", "evicted", "match 0 new")
}
