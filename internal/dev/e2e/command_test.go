package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

const (
	wordRule    = "[[rule]]\nname = 'hit'\npatterns = 'hit'\nregex = 'hit (?P<word>.*)'\n"
	commandSink = "[[sink]]\nname = 'run'\ntype = 'command'\nrules = ['hit']\ncommand = ['./program', '{{.Fields.word}}']\n"
)

// installProgram replaces the sink's program by rename.
func (h *host) installProgram(script string) {
	path := testenv.Write(h, h.path("program.new"), "#!/bin/sh\n"+script+"\n")
	testenv.Check(h, os.Chmod(path, 0o755), os.Rename(path, h.path("program")))
}

func (h *host) ran() []string { return fieldOf("line", testenv.Read(h.path("ran"))) }

func TestACommandKeepsItsQueueUntilItStartsAndThenSortsTheEvents(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+wordRule+commandSink)
	out, status := h.ctl("check")
	if status != 0 || !strings.Contains(out, "cannot be run") {
		t.Errorf("check: status %d: %s", status, out)
	}
	h.start()
	h.log("hit one", "hit busy", "hit bad", "hit -rf", "hit two words")
	h.says("cannot start")
	h.installProgram(`
		echo noise
		case $1 in
		busy) if mkdir tried; then exit 75; fi ;;
		bad) echo "no such thing" >&2; exit 3 ;;
		esac
		cat >> ran`)
	h.expect(h.ran, "hit one", "hit busy", "hit two words")
	h.expect(func() []string { return h.rejected("event.line") }, "hit bad", "hit -rf")
	mustHave(t, testenv.Read(h.path("state/rejected.jsonl")), "exit status 3: no such thing", "would be taken for an option")
	h.Stop(t)
	if strings.Contains(h.Out.String()+h.Err.String(), "noise") {
		t.Error("the program's output has reached the daemon's")
	}
}

func TestAStopEndsACommandAndKeepsItsEvent(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+wordRule+commandSink+"timeout = '10m'\n")
	h.installProgram("trap '' TERM; echo $$ > pid; exec sleep 600")
	h.start().log("hit one")
	h.until("the program runs", func() bool { return testenv.Read(h.path("pid")) != "" })
	h.Stop(t)
	process := "/proc/" + strings.TrimSpace(testenv.Read(h.path("pid"))) + "/cmdline"
	testenv.Eventually(t, "the program has ended", func() bool { return testenv.Read(process) == "" })
	h.installProgram("cat >> ran")
	h.start().expect(h.ran, "hit one")
}

func TestSendTestRunsACommandOnlyWithTheFieldsThatItIsGiven(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+wordRule+commandSink)
	h.installProgram(`echo "$1" >> words`)
	out, _ := h.ctl("send-test", "run")
	mustHave(t, out, `no value for "word"`, "--field NAME=VALUE")
	out, _ = h.ctl("send-test", "run", "--field", "word")
	mustHave(t, out, "is not NAME=VALUE")
	out, _ = h.ctl("send-test", "run", "--field", "word=a=b, c")
	mustHave(t, out, "took the test event: exit status 0")
	if words := testenv.Read(h.path("words")); words != "a=b, c\n" {
		t.Errorf("the program has got %q", words)
	}
}
