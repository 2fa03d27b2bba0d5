package e2e

import (
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestAMuteLastsThroughAKillAndEndsWithASummary(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	h := newHost(t, fileSource+hitRule+fileSink+hookSink(r.URL)).start()
	if out, status := h.ctl("mute", "hits", "1h"); status != 2 || !strings.Contains(out, "matches no rule") {
		t.Errorf("got %d: %s", status, out)
	}
	h.ctl("mute", "h*", "1d", "--reason", "new disks")
	h.Kill()
	h.start().log("hit 1", "hit 2")
	h.expect(h.filed, "hit 1", "hit 2")
	listed, _ := h.ctl("mute")
	mustHave(t, listed, "h*", " 2 ", "new disks")
	mustHave(t, testenv.Read(h.path("hits")), `"muted":true`)

	h.ctl("unmute", "h*")
	h.expect(func() []string { return taken(r, "count") }, "2")
	h.ctl("mute", "hit", "100ms")
	h.until("the mute has ended", func() bool { return len(h.status().Mutes) == 0 })
	h.log("hit 3")
	h.expect(func() []string { return taken(r, "kind") }, "summary", "match")
	if out, status := h.ctl("unmute", "hit"); status != 1 {
		t.Errorf("got %d: %s", status, out)
	}
}

func TestEventsWaitThroughQuietHoursAndAKillAndCriticalOnesPass(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	config := fileSource + hitRule + "[[rule]]\nname = 'fire'\npatterns = 'fire'\nseverity = 'critical'\n" + hookSink(r.URL)
	h := newHost(t, config+"quiet_hours = 'Mon-Sun'\n").start()
	h.log("hit 1", "fire", "hit 2")
	h.expect(posted(r), "fire")
	h.until("the rest is held", func() bool { return h.sink("hook").Held == 2 })
	h.Stop(t)
	h.start().reload(config)
	h.expect(posted(r), "fire", "hit 1", "hit 2")
	if n := len(r.Requests()); n != 2 || len(h.status().Sinks) != 1 {
		t.Errorf("got %d requests, and %+v", n, h.status().Sinks)
	}
}

func TestEachTroubleIsToldOnceAndThenItsRecovery(t *testing.T) {
	t.Parallel()
	ops, heartbeat, hook, lists := testenv.StartReceiver(t), testenv.StartReceiver(t), testenv.StartReceiver(t), testenv.StartReceiver(t)
	hook.AnswerWith(http.StatusServiceUnavailable)
	lists.AnswerWith(http.StatusNotFound)
	top := "notify = ['ops', 'hook']\nheartbeat_url = '" + heartbeat.URL + "/ping'\nmax_queue_size = '4KiB'\n"
	rest := fileSource + hitRule + hookSink(hook.URL) + "[[sink]]\nname = 'ops'\ntype = 'webhook'\nrules = 'logkarp'\nurl = '" + ops.URL + "'\n" +
		"[[source]]\nname = 'odd'\npaths = 'odd.log'\n"
	h := newHost(t, top+rest+"[[rule]]\nname = 'listed'\npattern_urls = '"+lists.URL+"'\n")
	testenv.Check(t, os.Mkdir(h.path("odd.log"), 0o755))
	h.start().log(numbered(0, 100)...)
	h.configure(top + "broken")
	told := func(kind string) func() []string {
		return func() (causes []string) {
			kinds, all := taken(ops, "kind"), taken(ops, "group.cause")
			for i := range min(len(kinds), len(all)) {
				if kinds[i] == kind {
					causes = append(causes, all[i])
				}
			}
			slices.Sort(causes)
			return causes
		}
	}
	every := []string{"list", "paused", "reload", "sink", "source"}
	h.expect(told("trouble"), every...)
	if requests := heartbeat.Requests(); len(requests) == 0 || requests[0].Status != http.StatusOK {
		t.Errorf("the heartbeat got %v", requests)
	}

	h.Stop(t)
	h.configure(top + rest)
	hook.AnswerWith(http.StatusOK)
	testenv.Check(t, os.Remove(h.path("odd.log")))
	h.start().expect(told("recovered"), every...)
	h.expect(told("trouble"), every...)
	if slices.Contains(taken(hook, "group.cause"), "sink") {
		t.Error("a sink was told of its own failure")
	}
}

func TestAGapIsTold(t *testing.T) {
	t.Parallel()
	h := newHost(t, "notify = 'file'\n"+fileSource+hitRule+fileSink).start()
	h.log("hit")
	h.expect(h.filed, "hit")
	h.Stop(t)
	h.log("lost")
	testenv.Check(t, os.Remove(h.path("logs/a.log")))
	h.start().until("the gap is told", func() bool { return strings.Contains(testenv.Read(h.path("hits")), `"cause":"gap"`) })
}

func TestAMuteOnAFieldThatNoEventHasIsRefused(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+"regex = 'from (?P<ip>\\S+)'\n"+fileSink).start()
	for group, want := range map[string]int{"ip=a": 0, "host=a": 0, "ipp=a": 2} {
		if out, status := h.ctl("mute", "h*", "1h", "--group", group); status != want {
			t.Errorf("%s: status %d: %s", group, status, out)
		}
	}
}
