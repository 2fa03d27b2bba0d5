package dispatch

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/mute"
	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/sinks/event"
)

// A rig is a dispatcher on a real store, and on a clock that the test steps.
type rig struct {
	*testing.T
	*Dispatcher
	dir     string
	cfg     *configs.Config
	store   *store.Store
	pending *store.Batch
	now     time.Time
	// taken counts the events of each sink that the test has looked at.
	taken map[string]uint64
}

const someRules = `
[[rule]]
name = "ssh-guess"
patterns = "x"
[[rule]]
name = "disk"
patterns = "x"
severity = "critical"
absent_for = "1h"
`

func hook(name, keys string) string {
	return fmt.Sprintf("[[sink]]\nname = '%s'\ntype = 'webhook'\nurl = 'http://127.0.0.1:1'\n%s\n", name, keys)
}

const fileSink = "[[sink]]\nname = 'file'\ntype = 'file'\npath = 'hits'\n"

func newRig(t *testing.T, config string) *rig {
	// This is a Monday.
	r := &rig{T: t, dir: t.TempDir(), now: time.Date(2026, 1, 5, 21, 0, 0, 0, time.UTC), taken: map[string]uint64{}}
	r.load(config)
	r.crash()
	t.Cleanup(func() { testenv.Check(t, r.store.Close()) })
	return r
}

func (r *rig) load(config string) {
	var err error
	r.cfg, err = configs.Load(configs.Options{Path: testenv.Write(r, r.dir+"/c.toml", config+someRules)})
	testenv.Check(r, err)
}

// crash starts anew from the last commit.
func (r *rig) crash() {
	if r.store != nil {
		testenv.Check(r, r.store.Close())
	}
	var opened store.Opened
	var err error
	r.store, opened, err = store.Open(r.dir + "/state")
	testenv.Check(r, err)
	r.pending = new(store.Batch)
	r.Dispatcher = New(Options{Store: r.store, Saved: opened.State, Pending: func() *store.Batch { return r.pending }, Log: slog.New(slog.DiscardHandler)})
	r.Use(r.cfg)
}

func (r *rig) commit() {
	r.Checkpoint()
	_, err := r.store.Commit(r.pending)
	testenv.Check(r, err)
	r.pending = new(store.Batch)
}

// send takes events like "RULE KIND LINE". The line is also the group's value.
func (r *rig) send(events ...string) {
	for _, text := range events {
		words := strings.Fields(text)
		e := &event.Event{Rule: words[0], Kind: words[1], Line: words[2], Group: map[string]string{"id": words[2]}, Time: r.now}
		rule := r.cfg.Rules[slices.IndexFunc(r.cfg.Rules, func(rule configs.Rule) bool { return rule.Name == e.Rule })]
		e.Severity = rule.Severity
		r.Send(e, rule.Sinks, r.now)
	}
	r.commit()
}

func (r *rig) tick() {
	r.Tick(r.now, func(e *event.Event, to []string) { r.Send(e, to, r.now) })
}

func (r *rig) wait(d time.Duration) {
	r.now = r.now.Add(d)
	r.tick()
	r.commit()
}

// queued returns the events that a sink has got since the last call.
func (r *rig) queued(sink string) (all []string) {
	_, lines, err := r.store.Read(sink, r.taken[sink], 1000, 1<<20)
	testenv.Check(r, err)
	r.taken[sink] += uint64(len(lines))
	for _, line := range lines {
		e, err := sinks.Encoded(line).Decode()
		testenv.Check(r, err)
		text := fmt.Sprint(e.Rule, " ", e.Kind, " ", e.Line)
		if e.Count > 0 {
			text += fmt.Sprint(" x", e.Count)
		}
		if e.Muted {
			text += " muted"
		}
		all = append(all, text)
	}
	return all
}

func (r *rig) expect(sink string, want ...string) {
	r.Helper()
	if got := r.queued(sink); !slices.Equal(got, want) {
		r.Fatalf("%s:\n got %q\nwant %q", sink, got, want)
	}
}

// mute sets one for an hour.
func (r *rig) mute(rule string, group map[string]string) {
	testenv.Check(r, r.Mutes.Set(mute.Mute{Rule: rule, Group: group, Until: r.now.Add(time.Hour)}))
	r.commit()
}

func TestASinkGetsOnlyTheEventsThatItsFiltersTake(t *testing.T) {
	command := func(name, keys string) string {
		return fmt.Sprintf("[[sink]]\nname = '%s'\ntype = 'command'\ncommand = ['/bin/true']\n%s\n", name, keys)
	}
	r := newRig(t, hook("all", "")+hook("severe", "min_severity = 'error'")+hook("ssh", "rules = 'ssh-*'")+hook("summaries", "kinds = 'summary'")+
		command("names", "rules = ['ssh-*', 'own']")+command("named", "kinds = ['match', 'summary']")+
		"[[rule]]\nname = 'own'\npatterns = 'x'\nsinks = ['named', 'ssh', 'all']\n")
	r.send("ssh-guess match a", "ssh-guess summary b", "disk match c", "own match d", "own summary e")
	r.expect("all", "ssh-guess match a", "ssh-guess summary b", "disk match c", "own match d", "own summary e")
	r.expect("severe", "disk match c")
	r.expect("ssh", "ssh-guess match a", "ssh-guess summary b")
	r.expect("summaries", "ssh-guess summary b")
	r.expect("names", "ssh-guess match a", "own match d")
	r.expect("named", "own match d", "own summary e")
}

func TestAMuteLastsThroughACrashAndEndsWithOneSummaryForEachRule(t *testing.T) {
	r := newRig(t, hook("chat", "")+fileSink)
	r.mute("*", nil)
	r.send("ssh-guess match a", "disk match b")
	r.crash()
	r.send("ssh-guess match c")
	r.wait(time.Hour - 1)
	r.expect("chat")
	r.expect("file", "ssh-guess match a muted", "disk match b muted", "ssh-guess match c muted")
	r.wait(1)
	r.crash()
	r.wait(time.Hour)
	r.send("disk match d")
	r.expect("chat", "disk summary b x1", "ssh-guess summary c x2", "disk match d")
}

func TestAMuteOfOneGroupLeavesTheOthersAndCanBeLifted(t *testing.T) {
	r := newRig(t, hook("chat", ""))
	r.mute("ssh-guess", map[string]string{"id": "a"})
	r.send("ssh-guess match a", "ssh-guess match b", "disk match a")
	if n := r.Mutes.Lift("ssh-guess", map[string]string{"id": "b"}, r.now); n != 0 {
		t.Errorf("lifted %d", n)
	}
	r.Mutes.Lift("ssh-*", nil, r.now)
	r.wait(0)
	r.expect("chat", "ssh-guess match b", "disk match a", "ssh-guess summary a x1")
}

func TestAMuteLeavesNoAlertHanging(t *testing.T) {
	r := newRig(t, hook("pager", ""))
	r.send("disk absent before")
	r.mute("disk", nil)
	r.send("disk recovered before", "disk absent brief", "disk absent lasting")
	r.crash()
	r.send("disk recovered brief")
	r.expect("pager", "disk absent before", "disk recovered before")
	r.wait(time.Hour)
	r.send("disk recovered lasting")
	r.expect("pager", "disk summary brief x1", "disk absent lasting", "disk recovered lasting")
}

func TestAMutedAlertIsNotSentOnceItsRuleIsGone(t *testing.T) {
	const rule = "[[rule]]\nname = 'backup'\npatterns = 'x'\nabsent_for = '1h'\n"
	r := newRig(t, hook("pager", "")+rule)
	r.mute("*", nil)
	r.send("backup absent a", "disk absent b")
	r.load(hook("pager", "") + rule + "enabled = false\n")
	r.Use(r.cfg)
	r.wait(time.Hour)
	r.expect("pager", "disk absent b")
}

func TestAGlobMutesARuleNamedLogkarpButNotLogkarpsOwnTrouble(t *testing.T) {
	r := newRig(t, hook("chat", "")+"[[rule]]\nname = 'logkarp'\npatterns = 'x'\n")
	r.mute("*", nil)
	r.Send(&event.Event{Rule: event.TroubleRule, Source: event.TroubleRule, Kind: event.KindTrouble, Line: "own"}, []string{"chat"}, r.now)
	r.send("logkarp match a")
	r.expect("chat", "logkarp trouble own")
}

const nights = "quiet_hours = 'Mon-Fri 22:00-07:00'\ntime_zone = 'UTC'"

func TestInQuietHoursOnlyCriticalEventsAndAwaitedRecoveriesPass(t *testing.T) {
	r := newRig(t, hook("chat", nights)+fileSink)
	r.send("ssh-guess absent evening")
	r.wait(time.Hour)
	r.send("ssh-guess match a", "disk match b", "ssh-guess recovered evening", "ssh-guess absent night")
	r.crash()
	r.send("ssh-guess recovered night")
	r.wait(9*time.Hour - 1)
	r.expect("chat", "ssh-guess absent evening", "disk match b", "ssh-guess recovered evening")
	r.now = r.now.Add(1)
	r.send("ssh-guess match morning")
	r.wait(0)
	r.expect("chat", "ssh-guess match a", "ssh-guess absent night", "ssh-guess recovered night", "ssh-guess match morning")
	if n := len(r.queued("file")); n != 7 {
		t.Errorf("the file got %d events", n)
	}
}

func TestAReloadThatTakesQuietHoursAwayReleasesTheEvents(t *testing.T) {
	r := newRig(t, hook("chat", nights))
	r.wait(2 * time.Hour)
	r.send("ssh-guess match a")
	r.load(hook("chat", ""))
	r.Use(r.cfg)
	r.wait(0)
	r.expect("chat", "ssh-guess match a")
}

func TestEventsThatWouldFillTheQueueDoNotWaitForTheMorning(t *testing.T) {
	r := newRig(t, "max_queue_size = '8KiB'\n"+hook("chat", nights))
	r.wait(2 * time.Hour)
	r.send("ssh-guess match " + strings.Repeat("x", 2000))
	r.wait(0)
	r.send("ssh-guess match small")
	r.wait(time.Minute)
	if n := len(r.queued("chat")); n != 1 {
		t.Errorf("got %d events", n)
	}
}

func TestQuietHoursLoseAndRepeatNothingAndKeepTheOrderWhereverItCrashes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 6))
	r := newRig(t, hook("chat", nights))
	var want []string
	for i := range 150 {
		r.now = r.now.Add(time.Duration(random.IntN(180)) * time.Minute)
		r.tick()
		if random.IntN(3) == 0 {
			r.crash()
		}
		want = append(want, fmt.Sprint("ssh-guess match ", i))
		r.send(want[i])
	}
	r.ReleaseAll(r.now)
	r.commit()
	r.expect("chat", want...)
}
