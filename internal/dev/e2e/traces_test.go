package e2e

import (
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

const loggedTrace = "it failed\nTraceback (most recent call last):\n  File \"a.py\", line 1, in f\nKeyError: 'hit'"

func TestOnlyTheBuiltinRulesJoinTracesByThemselves(t *testing.T) {
	for args, want := range map[string]string{"run -": loggedTrace, "run -e KeyError -": "KeyError: 'hit'"} {
		cmd := exec.Command(binary, strings.Fields(args)...)
		cmd.Stdin = strings.NewReader("before\n" + loggedTrace + "\n")
		out, err := cmd.Output()
		testenv.Check(t, err)
		if got := fieldOf("line", string(out)); len(got) != 1 || got[0] != want {
			t.Errorf("%s: got %q", args, got)
		}
	}
}

func TestWithOnlyPathsATraceIsFoundInAContainersLog(t *testing.T) {
	for format, wrap := range map[string]func(line string) string{
		"cri": func(line string) string { return "2026-01-05T09:30:00Z stderr F " + line },
		"docker": func(line string) string {
			return `{"log":` + strconv.Quote(line+"\n") + `,"stream":"stderr","time":"2026-01-05T09:30:00Z"}`
		},
	} {
		h := newHost(t, "")
		for line := range strings.SplitSeq(loggedTrace+"\n12:00:00 next", "\n") {
			h.log(wrap(line))
		}
		out, err := exec.Command(binary, "scan", "--replay", "--json", h.path("logs/a.log")).Output()
		testenv.Check(t, err)
		if got := fieldOf("line", string(out)); len(got) != 1 || got[0] != loggedTrace {
			t.Errorf("%s: the replay has %q", format, got)
		}
		h.Process = testenv.Start(t, exec.Command(binary, "run", "--from-start", h.path("logs/*.log")))
		h.expect(func() []string { return fieldOf("line", h.Out.String()) }, loggedTrace)
		h.Stop(t)
	}
}

func TestAStopWithNoStateSendsTheHeldRecord(t *testing.T) {
	const first = "java.lang.OutOfMemoryError: Java heap space"
	h := newHost(t, "")
	h.log(first, "12:00:00 between", loggedTrace)
	h.Process = testenv.Start(t, exec.Command(binary, "run", "--from-start", h.path("logs/a.log")))
	printed := func() []string { return fieldOf("line", h.Out.String()) }
	h.until("the file is read", func() bool { return len(printed()) > 0 })
	h.Stop(t)
	h.expect(printed, first, loggedTrace)
}

func TestAKillInTheMiddleOfATraceDoesNotSplitIt(t *testing.T) {
	h := newHost(t, fileSource+"multiline = 'traces'\nmultiline_wait = '1m'\n"+hitRule+fileSink).start()
	lines := strings.Split(loggedTrace, "\n")
	h.log("hit 1", lines[0], lines[1])
	h.expect(h.filed, "hit 1")
	h.Kill()
	h.log(lines[2], lines[3], "12:00:00 next")
	h.start().expect(h.filed, "hit 1", loggedTrace)
}
