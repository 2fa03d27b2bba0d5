package rules

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/rules/timed"
)

const (
	byID    = "regex = ' id=(?P<id>\\w+)'\ngroup_by = 'id'\n"
	breakIn = "patterns = 'login'\n" + byID + "preceded_by = { rule = 'failure', count = 2, within = '1m' }\n" +
		"[[rule]]\nname = 'failure'\npatterns = 'fail'\nsilent = true\n" + byID
	jobEnds = "[[rule]]\nname = 'done'\npatterns = 'done'\nsilent = true\n" + byID
	jobs    = "patterns = 'start'\n" + byID + "not_followed_by = { rule = 'done', within = '1h' }\n"
)

func TestAHitIsSentOnlyAfterEnoughPrecursorsOfItsGroup(t *testing.T) {
	r := newRig(t, breakIn)
	r.read(at(0, "fail id=a"), at(1, "fail id=b"), at(2, "login id=a"), at(3, "fail id=a 2"), at(4, "fail id=a 3"))
	r.restart()
	r.read(at(5, "login id=b"), at(60, "login id=a"), at(64, "login id=a"))
	r.sent("login id=a after 3 of failure: fail id=a 3")
}

func TestAPrecursorThatIsReadLateStillCounts(t *testing.T) {
	r := newRig(t, breakIn)
	r.read(at(0, "fail id=a"), at(10, "login id=a"), at(0, "fail id=b"), at(10, "login id=b"), at(10, "fail id=b"))
	r.restart()
	r.sent()
	r.read(at(9, "fail id=a late"), at(8, "fail id=a"))
	r.sent("login id=a after 2 of failure: fail id=a late")
}

func TestARecordNeitherPrecedesNorFollowsItself(t *testing.T) {
	r := newRig(t, breakIn)
	r.read("fail id=a", "fail login id=a")
	r.expect()

	r = newRig(t, jobs+jobEnds)
	r.read("start id=a", "done, start id=a")
	r.wait(time.Hour)
	r.expect("missing 0 map[id:a] done, start id=a")
}

func TestPrecursorsAreTheHitsOfARuleWhateverItSends(t *testing.T) {
	r := newRig(t, strings.Replace(breakIn, "silent = true", "cooldown = '1h'", 1))
	r.read(at(0, "fail id=a"), at(1, "fail id=a 2"), at(2, "login id=a"))
	r.sent("failure: fail id=a", "login id=a after 2 of failure: fail id=a 2")
}

func TestSequencesChainWhateverTheOrderOfTheirGroupNames(t *testing.T) {
	r := newRig(t, `patterns = 'third'
group_by = ['host', 'path']
preceded_by = { rule = 'b', within = '1m' }
[[rule]]
name = 'b'
patterns = 'second'
silent = true
group_by = ['path', 'host']
preceded_by = { rule = 'a', within = '1m' }
[[rule]]
name = 'a'
patterns = 'first'
silent = true
group_by = ['path', 'host']`)
	r.read(at(0, "second"), at(1, "third"), at(2, "first"), at(3, "second"), at(4, "third time"))
	r.sent("third time after 1 of b: second")
}

func TestAHitWithNoFollowerInTimeIsMissing(t *testing.T) {
	r := newRig(t, jobs+jobEnds)
	r.read("start id=a", "start id=b", "done id=c")
	r.wait(30 * time.Minute)
	r.read("start id=a again", "done id=b")
	r.restart()
	r.wait(30*time.Minute - 1)
	r.expect()
	r.wait(1)
	r.expect("missing 2 map[id:a] start id=a")
	r.wait(time.Hour)
	r.restart()
	if r.expect(); r.engine.Stats().Rules[0].Groups != 0 {
		t.Errorf("idle groups are still kept: %q", r.saved)
	}
}

func TestAFollowerThatWasWrittenWhileTheDaemonWasDownIsInTime(t *testing.T) {
	r := newRig(t, jobs+jobEnds)
	r.read(at(0, "start id=a"), at(0, "start id=b"), "start id=c")
	r.now = r.now.Add(24 * time.Hour)
	r.restart()
	r.wait(time.Second)
	r.read(at(hour, "done id=a"), at(hour+1, "done id=b"), "done id=c")
	r.wait(time.Minute)
	r.sent("missing 0 map[id:b] start id=b")
}

func TestAFollowerMayStandInAnotherLogThatIsReadSoonerOrLater(t *testing.T) {
	starts := []string{at(0, "start id=a"), at(24*hour, "start id=a 2"), at(48*hour, "start id=a"), at(72*hour, "noise")}
	ends := []string{at(60, "done id=a"), at(48*hour+60, "done id=a")}
	for _, logs := range [][2][]string{{starts, ends}, {ends, starts}} {
		r := newRig(t, jobs+jobEnds)
		r.read(logs[0]...)
		r.switchLog("/b.log")
		r.read(logs[1]...)
		r.wait(time.Minute)
		r.sent("missing 0 map[id:a] start id=a 2")
	}
}

func TestAFollowerInALiveLogWithAnotherZoneIsInTime(t *testing.T) {
	for _, skews := range [][2]time.Duration{{0, -2 * time.Hour}, {0, 2 * time.Hour}, {-2 * time.Hour, 0}, {2 * time.Hour, 0}} {
		r := newRig(t, jobs+jobEnds)
		r.wait(time.Minute)
		r.read(r.now.Add(skews[0]).Format(time.RFC3339) + " start id=a")
		r.wait(time.Minute)
		r.switchLog("/b.log")
		r.read(r.now.Add(skews[1]).Format(time.RFC3339) + " done id=a")
		r.wait(2 * time.Hour)
		r.sent()
	}
}

func TestMissingEventsHaveTheirCooldown(t *testing.T) {
	r := newRig(t, jobs+"cooldown = '1d'\n"+jobEnds)
	r.read(at(0, "start id=a 1"), at(2*hour, "start id=a 2"), at(4*hour, "start id=a 3"), at(30*hour, "start id=a 4"), at(32*hour, "noise"))
	r.wait(time.Minute)
	r.sent("missing 0 map[id:a] start id=a 1", "summary 2 map[id:a] start id=a 3", "missing 0 map[id:a] start id=a 4")
}

func TestAChangedRuleSaysThatItGivesUpItsWaits(t *testing.T) {
	r := newRig(t, jobs+jobEnds)
	r.read("start id=a")
	r.reload(strings.Replace(jobs, "1h", "2h", 1) + jobEnds)
	if !strings.Contains(r.log.String(), "no longer waits") {
		t.Errorf("got %q", r.log.String())
	}
}

func TestFinishedJobsDoNotCrowdOutOneThatIsStillRunning(t *testing.T) {
	r := newRig(t, jobs+jobEnds)
	lines := []string{at(0, "start id=stuck")}
	for i := range timed.MaxGroups + 10 {
		lines = append(lines, at(1, fmt.Sprint("done id=", i)))
	}
	r.read(lines...)
	r.wait(time.Hour)
	r.sent("missing 0 map[id:stuck] start id=stuck")
	if dropped := r.engine.Stats().Rules[0].GroupsDropped; dropped != 0 {
		t.Errorf("%d groups count as dropped", dropped)
	}
}

func TestWhatSequencesKeepIsRedactedAlsoAfterAReload(t *testing.T) {
	r := newRig(t, breakIn)
	r.read(at(0, "fail id=a"), at(1, "fail id=a key=hunter2"), at(2, "login id=b key=hunter2"))
	r.reload("redact = 'key=(\\S+)'\n---\n" + breakIn)
	r.restart()
	if state := fmt.Sprintf("%s", r.saved); strings.Contains(state, "hunter2") {
		t.Errorf("the state is %s", state)
	}
	r.read(at(3, "login id=a"))
	r.sent("login id=a after 2 of failure: fail id=a key=[REDACTED]")
}

func TestLinesWithOneStampInTwoLogsAreASequenceInEitherOrder(t *testing.T) {
	r := newRig(t, jobs+jobEnds)
	r.read(at(0, "done id=a"), at(0, "done id=b"), at(0, "start id=b"))
	r.switchLog("/b.log")
	r.read(at(0, "start id=a"))
	r.wait(2 * time.Hour)
	r.sent("missing 0 map[id:b] start id=b")

	r = newRig(t, breakIn)
	r.read(at(1, "login id=a"))
	r.switchLog("/b.log")
	r.read(at(0, "fail id=a"), at(1, "fail id=a last"))
	r.sent("login id=a after 2 of failure: fail id=a last")
}

func TestAFollowerThatIsReadLateDoesNotStandForHitsAfterIt(t *testing.T) {
	r := newRig(t, jobs+jobEnds)
	r.read(at(0, "start id=a 1"), at(600, "start id=a 2"), at(1200, "start id=a 3"))
	r.restart()
	r.switchLog("/b.log")
	r.read(at(60, "done id=a"), at(660, "done id=a"))
	r.wait(2 * time.Hour)
	r.sent("missing 0 map[id:a] start id=a 3")
}
