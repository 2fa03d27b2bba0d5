package e2e

import (
	"io"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func (h *host) write(name, text string) { testenv.Append(h, h.path(name), text) }

func (h *host) rename(from, to string) { testenv.Check(h, os.Rename(h.path(from), h.path(to))) }

// events returns "RULE: LINE" for each event in the file sink, marked if it is unfinished.
func (h *host) events() (events []string) {
	text := testenv.Read(h.path("hits"))
	rules, unfinished := fieldOf("rule", text), fieldOf("unfinished", text)
	for i, line := range fieldOf("line", text) {
		events = append(events, rules[i]+": "+line+map[string]string{"true": " (unfinished)"}[unfinished[i]])
	}
	return events
}

func TestHalfALineFiresOnlyWhatMoreTextCouldNotUndo(t *testing.T) {
	t.Parallel()
	const rules = `
[[rule]]
name = 'word'
patterns = '10.0.0.1'
whole_word = true
[[rule]]
name = 'unless'
patterns = 'GET /admin'
unless = 'monitor'
[[rule]]
name = 'end'
regex = '\.1$'
[[rule]]
name = 'capture'
regex = 'peer (?P<ip>\S+)'
[[rule]]
name = 'plain'
patterns = 'GET'
`
	for format, wrapper := range map[string]string{"text": "", "cri": "t stdout F "} {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			h := newHost(t, fileSource+"format = '"+format+"'\n"+rules+fileSink).start()
			h.write("logs/a.log", wrapper+"GET /admin peer 10.0.0.1")
			h.expect(h.events, "plain: GET /admin peer 10.0.0.1 (unfinished)")
			h.write("logs/a.log", "23 monitor\n")
			h.expect(h.events, "plain: GET /admin peer 10.0.0.1 (unfinished)", "capture: GET /admin peer 10.0.0.123 monitor")
		})
	}
}

func TestAHitThatWaitsFiresWhenItsFileEnds(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+"unless = 'monitor'\n"+fileSink).start()
	h.write("logs/a.log", "hit 0\nhit 1")
	h.expect(h.filed, "hit 0")
	h.Stop(t)
	testenv.Run(t, "gzip", h.path("logs/a.log"))
	h.start().expect(h.events, "hit: hit 0", "hit: hit 1")
}

func TestAnUnfinishedLineShowsNothingAfterItsLastMatch(t *testing.T) {
	t.Parallel()
	h := newHost(t, `redact = ['\b\d{16}\b', '"token":"([^"]+)"']`+"\n"+fileSource+hitRule+fileSink).start()
	h.write("logs/a.log", "a hit with card 41111111")
	h.write("logs/b.log", `{"token":"secret hit and mo`)
	h.until("both have paused", func() bool { return len(h.events()) == 2 })
	want := []string{"hit: a hit (unfinished)", `hit: {"token":"[REDACTED] (unfinished)`}
	if got := slices.Sorted(slices.Values(h.events())); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestARecordIsJoinedAcrossARotation(t *testing.T) {
	t.Parallel()
	rename := func(h *host) { h.rename("logs/a.log", "logs/a.log.1") }
	copyTruncate := func(h *host) {
		testenv.Write(h, h.path("logs/a.log.1"), testenv.Read(h.path("logs/a.log")))
		testenv.Check(h, os.Truncate(h.path("logs/a.log"), 0))
	}
	for _, c := range []struct {
		format, mark, first, second string
		rotate                      func(*host)
	}{
		{"cri", "t stdout F mark\n", "t stdout P payment dec\n", "t stdout F lined\n", rename},
		{"docker", `{"log":"mark\n"}` + "\n", `{"log":"payment dec"}` + "\n", `{"log":"lined\n"}` + "\n", rename},
		{"text", "mark\n", "payment dec", "lined\n", copyTruncate},
	} {
		for _, killed := range []bool{false, true} {
			t.Run(c.format, func(t *testing.T) {
				t.Parallel()
				h := newHost(t, fileSource+"format = '"+c.format+"'\n"+rule("patterns = 'payment declined'")+markRule+fileSink).start()
				h.write("logs/a.log", c.mark+c.first)
				h.expect(h.filed, "mark")
				c.rotate(h)
				if killed {
					h.Kill()
					h.start()
				}
				h.write("logs/a.log", c.second)
				h.expect(h.filed, "mark", "payment declined")
				h.Kill()
				h.start().write("logs/a.log", c.mark)
				h.expect(h.filed, "mark", "payment declined", "mark")
			})
		}
	}
}

func TestAFirstStartInTheMiddleOfARecordReadsAllOfIt(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		format, before, after string
		want                  []string
	}{
		{"text", "hit old\npassword=", "hunter2 hit\n", []string{"password=[REDACTED] hit"}},
		{"cri", "t stdout P password=\nt stderr F hit old\n", "t stdout F hunter2 hit\n", []string{"password=[REDACTED] hit"}},
		{"text", "hit old, with no line end", "\nhit new\n", []string{"hit new"}},
	} {
		h := newHost(t, `redact = 'password=(\S+)'`+"\n"+fileSource+"format = '"+c.format+"'\n"+hitRule+fileSink)
		h.write("logs/a.log", c.before)
		h.start().Stop(t)
		h.start().write("logs/a.log", c.after)
		h.expect(h.filed, c.want...)
	}
}

func TestNeitherAReloadNorAStopPassesHalfOfAPipesLineOffAsWhole(t *testing.T) {
	t.Parallel()
	config := func(name string) string {
		return `redact = 'password=(\S+)'` + "\n[[source]]\ntype = 'stdin'\nname = '" + name + "'\n" + hitRule + fileSink
	}
	h := newHost(t, config("first"))
	cmd := exec.Command(binary, "run", "--config", h.path("c.toml"))
	input, err := cmd.StdinPipe()
	testenv.Check(t, err)
	h.Process = testenv.Start(t, cmd)
	_, _ = io.WriteString(input, "hit 0\npassword=")
	h.expect(h.filed, "hit 0")
	h.reload(config("second"))
	_, _ = io.WriteString(input, "hunter2 hit\nhit and mo")
	h.until("the line has come", func() bool { return len(h.filed()) >= 2 })
	h.Stop(t)
	h.expect(h.events, "hit: hit 0", "hit: password=[REDACTED] hit", "hit: hit (unfinished)")
}
