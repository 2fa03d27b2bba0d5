package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// history returns a function that gives the lines of the events that hits prints.
func (h *host) history(flags ...string) func() []string {
	return func() []string {
		out, status := h.ctl(append([]string{"hits", "--json"}, flags...)...)
		if status != 0 {
			return nil
		}
		return fieldOf("line", out)
	}
}

func (h *host) hasHistory() bool {
	_, err := os.Stat(h.path("state/history"))
	return err == nil
}

func TestHitsPrintsEachEventOnceAndWorksWhileTheDaemonIsDown(t *testing.T) {
	t.Parallel()
	second := "[[sink]]\nname = 'second'\ntype = 'file'\npath = 'second'\n"
	h := newHost(t, fileSource+hitRule+"[[rule]]\nname = 'disk-full'\npatterns = 'full'\nseverity = 'critical'\n"+fileSink+second).start()
	if out, status := h.ctl("hits"); status != 1 || !strings.Contains(out, "there is no history") || h.hasHistory() {
		t.Fatalf("before the first event: status %d: %s", status, out)
	}
	h.log("hit 0", "Disk full \x1b[2J")
	h.expect(h.history(), "hit 0", "Disk full \x1b[2J")
	h.Kill()
	h.start().log("hit 1")
	h.expect(h.filed, "hit 0", "Disk full \x1b[2J", "hit 1")
	h.Stop(t)

	if out, _ := h.ctl("hits", "--json"); out != testenv.Read(h.path("hits")) {
		t.Errorf("the history is not what the sink got:\n%s", out)
	}
	for _, c := range []struct {
		flags         string
		status, lines int
		has           string
	}{
		{"", 0, 3, "critical disk-full"},
		{"--since 1h --rule h*", 0, 2, "hit 1"},
		{"--severity error", 0, 1, "Disk full"},
		{"-e dISK", 0, 1, "Disk full"},
		{"--since 2999-01-01", 1, 0, ""},
		{"--severity loud", 2, 1, `severity "loud" is not`},
		{"--rule [", 2, 1, "not a valid glob"},
		{"--since soon", 2, 1, "is not a time"},
		{"-e a -e b", 2, 1, "only once"},
		{"--state-dir " + h.path("none"), 1, 1, "there is no state folder"},
	} {
		out, status := h.ctl(strings.Fields("hits " + c.flags)...)
		if status != c.status || strings.Count(out, "\n") != c.lines || !strings.Contains(out, c.has) || strings.Contains(out, "\x1b") {
			t.Errorf("hits %s: status %d: %q", c.flags, status, out)
		}
	}
}

func TestHitsFollowsThroughSegmentsRestartsAndANewRedact(t *testing.T) {
	t.Parallel()
	config := "history_size = '16KiB'\n" + fileSource + hitRule + fileSink
	h := newHost(t, config).start()
	follower := testenv.Start(t, exec.Command(binary, "hits", "--follow", "--json", "--config", h.path("c.toml")))
	followed := func() []string { return fieldOf("line", follower.Out.String()) }
	h.log(numbered(0, 10)...)
	h.expect(followed, numbered(0, 10)...)
	h.Stop(t)
	h.start().log(numbered(10, 20)...)
	h.expect(followed, numbered(0, 20)...)
	h.configure("redact = 'secret'\nunknown = 1\n" + config) // The daemon refuses it.
	h.log("hit secret")
	h.expect(followed, append(numbered(0, 20), "hit [REDACTED]")...)
}

func TestHitsAppliesANewRedactWithoutSecretsOrLists(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+fileSink).start()
	h.log("hit token=abc123")
	h.expect(h.history("-e", "abc123"), "hit token=abc123")
	h.Stop(t)

	h.configure(`redact = ['token=(\w+)']` + "\n" + hitRule + "pattern_files = 'missing'\n" + hookSink("${LOGKARP_UNSET}"))
	h.expect(h.history(), "hit token=[REDACTED]")
	if out, status := h.ctl("hits", "-e", "abc123"); status != 1 || out != "" {
		t.Errorf("a search for the secret: status %d: %s", status, out)
	}
	for _, broken := range []string{"redact = ['(']\n", "redact = 5\n", "redact = [\n"} {
		h.configure(broken)
		out, _ := h.ctl("hits")
		mustHave(t, out, "warning: cannot read redact")
	}
}

func TestAReloadTurnsTheHistoryOffAndTheLastHitStillSurvives(t *testing.T) {
	t.Parallel()
	config := fileSource + hitRule + fileSink
	h := newHost(t, config).start()
	h.log("hit 0")
	h.expect(h.history(), "hit 0")
	h.reload("history = '0s'\n" + config)
	h.until("the history is removed", func() bool { return !h.hasHistory() })
	h.log("hit 1")
	h.expect(h.filed, "hit 0", "hit 1")
	before := h.status().Rules[0].LastHit
	h.Kill()
	after := h.start().status().Rules[0].LastHit
	if before.IsZero() || !after.Equal(before) || h.hasHistory() {
		t.Errorf("the last hit was %v, and is %v; there is a history: %v", before, after, h.hasHistory())
	}
	h.reload(config)
	h.log("hit 2")
	h.expect(h.history(), "hit 2")
}

func TestTheHistoryIsNotReadAsALog(t *testing.T) {
	t.Parallel()
	h := newHost(t, "[[source]]\nname = 'all'\npaths = ['logs/*.log', 'state/**']\n"+hitRule+fileSink).start()
	h.log("hit 0")
	h.expect(h.history(), "hit 0")
	h.Stop(t)
	files := h.start().status().Sources[0].Files // A start looks at all that is there.
	if slices.ContainsFunc(files, func(f daemon.FileStatus) bool { return filepath.Dir(f.Path) == h.path("state/history") }) {
		t.Errorf("it reads %+v", files)
	}
}

func TestAHistoryThatCannotBeWrittenHoldsNothingUp(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+fileSink).start()
	testenv.Write(t, h.path("state/history"), "a file is in the way")
	for i := range 3 {
		h.log(numbered(i, i+1)...)
		h.expect(h.filed, numbered(0, i+1)...)
	}
	h.until("all count as dropped", func() bool { return h.status().History.Dropped == 3 })
	h.Stop(t)
	warnings := slices.DeleteFunc(strings.Split(h.Err.String(), "\n"), func(line string) bool { return !strings.Contains(line, "the history") })
	if len(warnings) != 1 {
		t.Errorf("it logged %q", warnings)
	}
}
