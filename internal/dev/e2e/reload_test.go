package e2e

import (
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func (h *host) reloadsAfter(change func()) {
	h.Helper()
	before := h.status().Reload.Applied
	change()
	h.until("it has reloaded", func() bool { return h.status().Reload.Applied > before })
}

func TestEveryKindOfChangeReloads(t *testing.T) {
	t.Parallel()
	config := "include = 'conf.d/*.toml'\n" + fileSource + fileSink + "[[rule]]\nname = 'r'\npattern_files = 'list'\n"
	h := newHost(t, config)
	testenv.Write(t, h.path("v1/list"), "one\n")
	testenv.Write(t, h.path("v2/list"), "four\n")
	testenv.Check(t, os.Symlink("v1", h.path("..data")), os.Symlink("..data/list", h.path("list")))
	h.start()
	var want []string
	for _, step := range []struct {
		word   string
		change func()
	}{
		{"one", func() { testenv.Check(t, h.Cmd.Process.Signal(syscall.SIGHUP)) }},
		{"two", func() { testenv.Write(t, h.path("v1/list"), "two\n") }},
		{"three", func() { testenv.Check(t, os.Rename(testenv.Write(t, h.path("v1/new"), "three\n"), h.path("v1/list"))) }},
		{"four", func() {
			testenv.Check(t, os.Symlink("v2", h.path("..new")), os.Rename(h.path("..new"), h.path("..data")))
		}},
		{"five", func() { testenv.Write(t, h.path("conf.d/a.toml"), "[[rule]]\nname = 'more'\npatterns = 'five'") }},
		{"six", func() { h.configure(config + "patterns = 'six'") }},
	} {
		h.reloadsAfter(step.change)
		h.log(step.word)
		want = append(want, step.word)
		h.expect(h.filed, want...)
	}
	h.log("one", "two", "three", "six")
	h.expect(h.filed, append(want, "six")...)
}

func TestEachRecordMeetsExactlyOneVersionOfTheRules(t *testing.T) {
	t.Parallel()
	version := func(n int) string {
		return fmt.Sprintf("[[source]]\nname = 's%d'\npaths = 'logs/*.log'\n[[rule]]\nname = 'v%[1]d'\npatterns = 'hit'\nsources = 's%[1]d'\n", n) + fileSink
	}
	h := newHost(t, version(0)).start()
	const rounds, each = 12, 3000
	for n := range rounds {
		written := make(chan struct{})
		go func() {
			defer close(written)
			for lines := range slices.Chunk(numbered(n*each, (n+1)*each), 10) {
				h.log(lines...)
			}
		}()
		h.reload(version(n + 1))
		<-written
	}
	h.expect(h.filed, numbered(0, rounds*each)...)
	if versions := slices.Compact(fieldOf("rule", testenv.Read(h.path("hits")))); len(versions) < 2 || len(versions) > rounds+1 {
		t.Errorf("the versions came as %v", versions)
	}
}

func TestABrokenConfigIsRefusedAndTheOldOneGoesOn(t *testing.T) {
	t.Parallel()
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.Check(t, err)
	defer busy.Close()
	good := fileSource + hitRule + fileSink
	h := newHost(t, good).start()
	for i, c := range [][2]string{
		{good[:len(good)-4], "c.toml:11: "},
		{"", "there is no [[rule]]"},
		{good + "formt = 'raw'", `unknown key "formt"`},
		{strings.Replace(good, "'hits'", "'c.toml/hits'", 1), "not a directory"},
		{good + "[[source]]\nname = 'net'\ntype = 'syslog'\nlisten = 'tcp://" + busy.Addr().String() + "'", "address already in use"},
	} {
		h.configure(c[0])
		if out, status := h.ctl("reload"); status != 2 || !strings.Contains(out, c[1]) || !strings.Contains(h.status().Reload.Error, c[1]) {
			t.Errorf("got status %d and %s, want %s", status, out, c[1])
		}
		h.log(numbered(i, i+1)...)
		h.expect(h.filed, numbered(0, i+1)...)
	}
	h.configure(good + "[[rule]]\nname = 'late'\npattern_files = 'list'")
	h.says("list: no such file")
	h.reloadsAfter(func() { testenv.Write(t, h.path("list"), "x\n") })
}

func TestSourcesAndSinksReloadToo(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	h := newHost(t, fileSource+hitRule+fileSink).start()
	h.log("hit 0")
	h.expect(h.filed, "hit 0")
	testenv.Write(t, h.path("other.log"), "hit in the past\n")
	h.reload("[[source]]\nname = 'other'\npaths = 'other.log'\n" + hitRule + hookSink(r.URL))
	h.log("hit that is no longer followed")
	testenv.Append(t, h.path("other.log"), "hit 1\n")
	h.expect(posted(r), "hit 1")
	h.Stop(t)
	h.expect(h.filed, "hit 0")
}

func TestChangingAFileSinkInMidFlowRepeatsNothing(t *testing.T) {
	t.Parallel()
	config := fileSource + hitRule + fileSink
	h := newHost(t, config).start()
	for i := range 20 {
		h.configure(config + fmt.Sprintf("when_full = %q", []string{"drop_oldest", "block"}[i%2]))
		h.log(numbered(i, i+1)...)
		h.expect(h.filed, numbered(0, i+1)...)
		testenv.Check(t, daemon.Client{StateDir: h.path("state")}.Reload(t.Context()))
	}
	h.log("hit 20")
	h.expect(h.filed, numbered(0, 21)...)
}
