package rules

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

// at returns a line that was written so many seconds into a day long before the rig's.
func at(seconds int, text string) string {
	return time.Date(2020, 3, 1, 0, 0, seconds, 0, time.UTC).Format(time.RFC3339) + " " + text
}

// unstamped is like brief, and leaves out the stamps.
func unstamped(e *sinks.Event) string {
	shown := *e
	if !e.LogTime.IsZero() {
		_, shown.Line, _ = strings.Cut(e.Line, " ")
	}
	if p := e.PrecededBy; p != nil {
		_, line, _ := strings.Cut(p.Line, " ")
		shown.Line += fmt.Sprintf(" after %d of %s: %s", p.Count, p.Rule, line)
	}
	return brief(&shown)
}

func (r *rig) sent(want ...string) []*sinks.Event {
	r.Helper()
	return r.expectAs(unstamped, want...)
}

// switchLog makes the next lines come from another file.
func (r *rig) switchLog(path string) {
	r.origin = &record.Origin{Stream: path, Sources: r.origin.Sources, Path: path, MaxLineSize: 1 << 20}
}

const (
	threeAMinute = "patterns = 'fail'\nthreshold = 3\nwindow = '1m'"
	hour         = 3600
)

func TestABacklogOfFailuresHoursApartIsNoBurst(t *testing.T) {
	r := newRig(t, threeAMinute)
	r.read(at(0, "fail"), at(hour, "fail"), at(2*hour, "fail"), at(2*hour+30, "fail"), at(2*hour+61, "fail"))
	r.sent()
	r.read(at(2*hour+90, "fail last"))
	if e := r.sent("threshold 3 fail last")[0]; e.LogTime.Format(time.RFC3339) != "2020-03-01T02:01:30Z" || !e.Time.Equal(r.now) {
		t.Errorf("got %v and %v", e.LogTime, e.Time)
	}

	r = newRig(t, threeAMinute+"\nclock = 'read'")
	r.read(at(0, "fail"), at(hour, "fail"), at(2*hour, "fail"))
	r.sent("threshold 3 fail")
}

func TestABurstIsFoundAcrossADowntimeAndAWritersBuffer(t *testing.T) {
	r := newRig(t, threeAMinute)
	r.read(at(0, "fail"))
	r.wait(5 * time.Minute)
	r.read(at(1, "fail"))
	r.now = r.now.Add(24 * time.Hour)
	r.restart()
	for range 60 { // The backlog takes a minute to read.
		r.wait(time.Second)
		r.engine.Backlog(r.now)
	}
	r.read(at(2, "fail"))
	r.sent("threshold 3 fail")
}

func TestLinesOutOfOrderCountInTheirOwnWindow(t *testing.T) {
	r := newRig(t, threeAMinute)
	r.read(at(100, "fail"), at(161, "fail"), at(39, "fail"), at(101, "fail"))
	r.sent()
	r.read(at(130, "fail late"))
	r.sent("threshold 3 fail late")
}

func TestOneWildStampNeitherSilencesARuleNorEmptiesItsState(t *testing.T) {
	for _, wild := range []string{"2199-01-01T00:00:00Z", "2024-01-01T00:00:00Z", "2020-03-01T20:00:00Z", "2020-02-29T20:00:00Z", "1971-01-01T00:00:00Z"} {
		for position := range 3 {
			withWild := func(text string, lines ...string) []string {
				return append(append(lines[:position:position], wild+" "+text), lines[position:]...)
			}
			r := newRig(t, threeAMinute)
			r.read(withWild("fail", at(0, "fail"), at(1, "fail"), at(2, "fail"))...)
			r.sent("threshold 3 fail")

			r = newRig(t, "patterns = 'fail'\ncooldown = '1m'")
			r.read(withWild("fail wild", at(0, "fail"), at(1, "fail"), at(2, "fail"))...)
			r.read(at(3, "fail"), at(hour, "fail later"), at(hour+1, "fail"))
			r.wait(time.Hour)
			var alerts []string
			var counted int64
			for _, e := range r.events {
				counted += max(1, e.Count)
				if e.Kind == sinks.KindMatch {
					alerts = append(alerts, unstamped(e))
				}
			}
			// The wild hit may start the first cooldown, or have one of its own.
			allowed := []string{"fail, fail later", "fail wild, fail later", "fail, fail wild, fail later", "fail wild, fail, fail later"}
			if !slices.Contains(allowed, strings.Join(alerts, ", ")) || counted != 7 {
				t.Errorf("%s at %d: the alerts are %q, and %d of 7 hits are counted", wild, position, alerts, counted)
			}
		}
	}
}

func TestAWildStampInAnotherLineEndsNoWait(t *testing.T) {
	r := newRig(t, "patterns = 'beat'\nabsent_for = '1h'")
	r.read(at(0, "beat"))
	r.read("2024-01-01T00:00:00Z noise")
	r.read(at(60, "noise"))
	r.read("2199-01-01T00:00:00Z noise")
	r.wait(time.Minute)
	r.sent()
}

func TestHostsThatDisagreeAboutTheTimeDoNotEndEachOthersCooldown(t *testing.T) {
	r := newRig(t, "patterns = 'fail'\ncooldown = '10m'")
	for range 100 {
		for _, skew := range []time.Duration{0, -2 * time.Hour, 3 * time.Hour} {
			r.read(r.now.Add(skew).Format(time.RFC3339) + " fail")
			r.wait(time.Second)
		}
	}
	r.wait(time.Hour)
	r.sent("fail", "fail", "fail", "summary 297 fail")
}

func TestAWaitEndsByTheLogsClockOrByTheWallClock(t *testing.T) {
	r := newRig(t, "patterns = 'fail'\ncooldown = '1h'")
	r.read(at(0, "fail a"), at(1, "fail b"), at(hour, "fail c"), at(hour+1, "fail d"))
	r.sent("fail a", "summary 1 fail b", "fail c")
	r.read(at(3*hour, "noise"))
	r.restart()
	r.wait(10 * time.Second)
	r.sent("summary 1 fail d")

	r.read(at(4*hour, "fail e"), at(4*hour, "fail f"))
	r.wait(time.Hour - 1)
	r.sent("fail e")
	r.wait(1)
	r.sent("summary 1 fail f")
}

func TestAGapInABacklogIsAnAbsence(t *testing.T) {
	r := newRig(t, "patterns = 'beat'\nabsent_for = '1h'")
	r.read(at(0, "noise"), at(2*hour, "beat a"), at(3*hour, "beat b"), at(4*hour+1, "beat c"), at(6*hour, "noise"))
	r.wait(10 * time.Second)
	events := r.sent("absent 0", "recovered 0 beat a", "absent 0", "recovered 0 beat c", "absent 0")
	if got := events[2].LogTime.Format(time.TimeOnly); got != "04:00:00" {
		t.Errorf("the absence began at %s", got)
	}
}

func TestAGapInOneOfSeveralLogsIsNoAbsence(t *testing.T) {
	r := newRig(t, "patterns = 'beat'\nabsent_for = '1h'")
	r.read(at(0, "beat"), at(hour/2, "beat"))
	r.switchLog("/quiet.log")
	r.read(at(10, "beat"), at(5*hour, "beat"), at(9*hour, "noise"))
	r.wait(time.Minute)
	r.sent()
}

func TestARepeatedMessageCountsAsOftenAsItSays(t *testing.T) {
	const repeated = "Mar  1 00:00:00 web1 sshd[7]: message repeated 4 times: [ fail from 1.2.3.4]"
	r := newRig(t, "patterns = 'fail'\nregex = 'from (?P<ip>\\S+)'\ngroup_by = 'ip'\nthreshold = 5\nwindow = '1m'\ncooldown = '1h'")
	r.read("Mar  1 00:00:00 web1 sshd[7]: fail from 1.2.3.4", repeated, repeated)
	r.wait(time.Hour)
	r.expect("threshold 5 map[ip:1.2.3.4] "+repeated, "summary 4 map[ip:1.2.3.4] "+repeated)
}

func TestDistinctCountsDifferentValues(t *testing.T) {
	r := newRig(t, threeAMinute+"\nregex = 'fail(?: (?P<user>\\w+))?'\ndistinct = 'user'")
	r.read(at(0, "fail ann"), at(1, "fail ann"), at(2, "fail"), at(50, "fail bob"), at(62, "fail cy"))
	r.restart()
	r.sent()
	r.read(at(63, "fail ann"), at(64, "fail dee"), at(65, "fail eve"))
	r.sent("threshold 3 fail ann")
}

func TestAnAmbiguousStampIsNotUsedAndIsPointedOut(t *testing.T) {
	r := newRig(t, threeAMinute)
	r.read("03/04/2020 01:00:00 fail", "03/04/2020 02:00:00 fail", "03/04/2020 03:00:00 fail")
	e := r.expect("threshold 3 03/04/2020 03:00:00 fail")[0]
	if !e.LogTime.IsZero() || strings.Count(r.log.String(), "time_format") != 1 || r.engine.Stats().Sources["app"].UnreadableStamps != 3 {
		t.Errorf("got %v and %s", e.LogTime, r.log.String())
	}
}

func TestAThresholdThatAReleaseWithNoStampsBeganGoesOnByTheTimeOfReading(t *testing.T) {
	r := newRig(t, threeAMinute)
	r.read("fail", "fail")
	r.restart()
	for key, value := range r.saved {
		r.saved[key] = []byte(strings.Replace(string(value), `"knows_stamps":true,`, "", 1))
	}
	r.restart()
	r.read(at(0, "fail"), at(hour, "fail"), at(2*hour, "fail"), at(3*hour, "fail"))
	r.sent("threshold 3 fail")
}

// ago returns a line that was written some time before the rig's present.
func (r *rig) ago(d time.Duration, text string) string {
	return r.now.Add(-d).Format(time.RFC3339) + " " + text
}

func TestGapsInALiveLogWhileTheDaemonWasDownAreAbsences(t *testing.T) {
	for _, limit := range []time.Duration{2 * time.Second, time.Hour} {
		r := newRig(t, fmt.Sprintf("patterns = 'beat'\nabsent_for = '%s'", limit))
		r.read(r.ago(0, "beat"))
		r.now = r.now.Add(5 * limit)
		r.restart()
		r.read(r.ago(3*limit, "beat a"), r.ago(2*limit, "beat b"), r.ago(0, "beat c"))
		first := r.sent("absent 0", "recovered 0 beat a", "absent 0", "recovered 0 beat c")[0]
		if want := r.now.Add(-4 * limit); !first.LogTime.Equal(want) {
			t.Errorf("the absence began at %v, want %v", first.LogTime, want)
		}
	}
}

func TestAHostWithASlowClockIsNotAbsentAfterARestart(t *testing.T) {
	for _, groups := range []string{byID, ""} {
		r := newRig(t, "patterns = 'beat'\nabsent_for = '1h'\n"+groups)
		r.read(r.ago(0, "beat id=right"))
		for range 3 {
			for range 2 {
				r.wait(time.Second)
				r.read(r.ago(2*time.Hour, "beat id=slow"))
			}
			r.read(r.ago(0, "beat id=right"))
			r.wait(time.Minute)
			r.restart()
		}
		r.sent()
	}
}

func TestAStampFromTomorrowNeitherEndsAWaitNorHidesAGap(t *testing.T) {
	r := newRig(t, "patterns = 'beat'\nabsent_for = '1h'")
	r.read(at(0, "beat"), at(1, "beat"), r.ago(-20*time.Hour, "noise"))
	r.wait(time.Minute)
	r.sent()
	r.read(at(60, "beat"), at(2*hour, "beat late"))
	r.sent("absent 0", "recovered 0 beat late")
}

func TestAWildFirstLineIsNotWhenALogBegan(t *testing.T) {
	for _, first := range []string{"1971-01-01T00:00:00Z noise", "1971-01-01T00:00:00Z beat", "2199-01-01T00:00:00Z noise", "2199-01-01T00:00:00Z beat"} {
		r := newRig(t, "patterns = 'beat'\nabsent_for = '1h'")
		r.read(first, at(0, "noise"), at(2*hour, "beat late"))
		if e := r.sent("absent 0", "recovered 0 beat late")[0]; e.LogTime.Format(time.RFC3339) != "2020-03-01T01:00:00Z" {
			t.Errorf("%s: the absence began at %v", first, e.LogTime)
		}
	}
}

func TestTheFirstHitAfterALogsClockWasSetCountsWithThoseAfterIt(t *testing.T) {
	const year = 365 * 24 * hour
	for _, to := range []int{-year, 100 * year} {
		r := newRig(t, threeAMinute)
		r.read(at(0, "fail"), at(hour, "fail"), at(to, "fail"), at(to+1, "fail"), at(to+2, "fail last"))
		r.sent("threshold 3 fail last")

		r = newRig(t, breakIn)
		r.read(at(0, "fail id=b"), at(hour, "fail id=b"), at(to, "fail id=a"), at(to+1, "fail id=a"), at(to+2, "login id=a"))
		r.sent("login id=a after 2 of failure: fail id=a")
	}
}

func TestALogThatIsAllInTheFutureMayPauseForDays(t *testing.T) {
	const later = 100 * 365 * 24 * hour
	r := newRig(t, "patterns = 'fail'\ncooldown = '1h'")
	r.read(at(later, "fail a"), at(later+48*hour, "fail b"), at(later+96*hour, "fail c"))
	r.sent("fail a", "fail b", "fail c")
}
