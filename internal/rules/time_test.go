package rules

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

const byIP = "patterns = 'fail'\nregex = '(?P<ip>\\d+)'\ngroup_by = 'ip'\n"

func TestAThresholdFiresWithinItsWindowAndCountsAnew(t *testing.T) {
	r := newRig(t, byIP+"threshold = 3\nwindow = '1m'")
	r.read("fail 1", "fail 2")
	r.wait(40 * time.Second)
	r.read("fail 1")
	r.wait(21 * time.Second)
	r.read("fail 1", "fail 2")
	r.expect()
	r.restart()
	r.read("fail 1 last", "fail 1", "fail 1")
	r.expect("threshold 3 map[ip:1] fail 1 last")
	r.wait(61 * time.Second)
	r.restart()
	delete(r.saved, lastHitPrefix+"r")
	if len(r.saved) != 0 {
		t.Errorf("idle groups are still kept: %q", r.saved)
	}
}

func TestALargeThresholdTakesBoundedMemory(t *testing.T) {
	r := newRig(t, "patterns = 'fail'\nthreshold = 10000\nwindow = '1m'")
	for range 9999 {
		r.read("fail")
		r.wait(5 * time.Millisecond)
	}
	r.restart()
	if size := len(fmt.Sprintf("%s", r.saved)); size > 10_000 {
		t.Errorf("the state has %d bytes", size)
	}
	r.read("fail")
	r.expect("threshold 10000 fail")
}

func TestACooldownSendsTheFirstAndThenOneSummary(t *testing.T) {
	r := newRig(t, byIP+"cooldown = '10m'")
	r.read("fail 1", "fail 2", "fail 1 a")
	r.expect("fail 1", "fail 2")
	r.wait(9 * time.Minute)
	r.restart()
	r.read("fail 1 b")
	r.reload(byIP + "cooldown = '10m'\nseverity = 'error'\n[[rule]]\nname = 'new'\npatterns = 'other'")
	r.wait(time.Minute - 1)
	r.expect()
	r.wait(1)
	r.expect("summary 2 map[ip:1] fail 1 b")
	r.read("fail 1", "fail 1 c")
	r.reload("patterns = 'something else'")
	r.expect("fail 1", "summary 1 map[ip:1] fail 1 c")
}

func TestSilenceSendsOneAbsentAndThenRecovered(t *testing.T) {
	r := newRig(t, "patterns = 'done'\nabsent_for = '1h'")
	r.wait(59 * time.Minute)
	r.restart()
	r.expect()
	r.wait(5 * time.Hour)
	r.restart()
	r.reload("patterns = ['done', 'mended']\nabsent_for = '1h'")
	r.wait(5 * time.Hour)
	r.expect("absent 0")
	r.read("mended", "done")
	r.expect("recovered 0 mended")

	r.now = r.now.Add(2 * time.Hour) // down, with a hit in the backlog
	r.restart()
	r.wait(time.Second)
	r.read("done")
	r.wait(59 * time.Minute)
	r.expect()
}

func TestEachGroupFallsSilentByItself(t *testing.T) {
	r := newRig(t, byIP+"absent_for = '1h'")
	r.wait(2 * time.Hour)
	r.read("fail 1", "fail 2")
	r.wait(30 * time.Minute)
	r.read("fail 2")
	r.wait(40 * time.Minute)
	r.expect("absent 0 map[ip:1]")
}

func TestPastTheLimitTheLongestIdleGroupIsDroppedWithItsSummary(t *testing.T) {
	r := newRig(t, byIP+"cooldown = '1h'")
	r.read("fail 0", "fail 1", "fail 1", "fail 0")
	for i := 2; i < timed.MaxGroups; i++ {
		r.engine.timers.Count([]timed.Hit{{Event: new(sinks.Event), Group: []string{fmt.Sprint(i)}, Count: 1}}, timed.Moment{Now: r.now})
	}
	r.read("fail 99999999")
	r.expect("fail 0", "fail 1", "summary 1 map[ip:1] fail 1", "fail 99999999")
	if s := r.engine.Stats().Rules[0]; s.Groups != timed.MaxGroups || s.GroupsDropped != 1 || !strings.Contains(r.log.String(), "limit=100000") {
		t.Errorf("got %+v and %s", s, r.log.String())
	}
}

func TestNoHitIsSuppressedWithoutBeingCountedWhereverItCrashes(t *testing.T) {
	for seed := range uint64(20) {
		random, r := rand.New(rand.NewPCG(seed, 1)), newRig(t, byIP+"cooldown = '10s'")
		for range 300 {
			r.read(fmt.Sprint("fail ", random.IntN(4)))
			r.now = r.now.Add(time.Duration(random.IntN(3000)) * time.Millisecond)
			if random.IntN(3) == 0 {
				r.engine.Tick(r.now)
			}
			if random.IntN(10) == 0 {
				r.restart()
			}
		}
		r.wait(time.Minute)
		var total int64
		for _, e := range r.events {
			total += max(e.Count, 1)
		}
		if total != 300 || len(r.events) == 300 {
			t.Fatalf("seed %d: %d events account for %d of 300 hits", seed, len(r.events), total)
		}
	}
}

func TestContextDoesNotDependOnWhereBlocksEnd(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 2))
		r := newRig(t, "patterns = 'A'\ncontext_before = 2\ncontext_after = 3\n[[rule]]\nname = 'plain'\npatterns = 'B'")
		var lines, want []string
		for i := range 40 {
			lines = append(lines, fmt.Sprint([]string{"A", "B", "x", "x"}[random.IntN(4)], i))
		}
		for i, line := range lines {
			switch line[0] {
			case 'A':
				want = append(want, fmt.Sprint(line, " ", lines[max(0, i-2):i], lines[i+1:min(len(lines), i+4)]))
			case 'B':
				want = append(want, "plain: "+line)
			}
		}
		for len(lines) > 0 {
			n := min(len(lines), 1+random.IntN(5))
			if random.IntN(4) == 0 {
				n = 1
				r.piece(lines[0][:1], record.More, true)
				r.piece(lines[0][1:], record.Last, false)
				r.offset++
			} else {
				r.read(lines[:n]...)
			}
			lines = lines[n:]
			if random.IntN(4) == 0 {
				r.restart()
			}
		}
		r.wait(contextWait)
		r.expect(want...)
	}
}

func TestAnEventWaitsAtMostTwoSecondsForItsContext(t *testing.T) {
	r := newRig(t, "patterns = 'hit'\ncontext_after = 2")
	r.read("hit")
	r.wait(2*time.Second - 1)
	r.read("one")
	r.expect()
	r.wait(1)
	r.expect("hit [] [one]")
}

func TestEventsOfOneAlertKeepTheirOrderWhileOthersWaitForContext(t *testing.T) {
	r := newRig(t, "patterns = 'beat'\nabsent_for = '1s'\n[[rule]]\nname = 'context'\npatterns = 'boom'\ncontext_after = 5")
	r.wait(time.Second)
	r.read("boom", "beat")
	r.wait(contextWait)
	r.expect("absent 0", "context: boom [] [beat]", "recovered 0 beat", "absent 0")

	r = newRig(t, "patterns = 'hit'\ncooldown = '1s'\ncontext_after = 5")
	r.read("hit 1", "hit 2")
	r.wait(contextWait)
	r.expect("hit 1 [] [hit 2]", "summary 1 hit 2")
}
