package e2e

import (
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"
	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/dev/corpus"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func scan(t *testing.T, args ...string) (stdout, stderr string, status int) {
	t.Helper()
	p := testenv.Start(t, exec.Command(binary, append([]string{"scan"}, args...)...))
	status = p.Status(t)
	return p.Out.String(), p.Err.String(), status
}

func TestTheCorpusGivesGrepsLinesToScanAndToEverySink(t *testing.T) {
	t.Parallel()
	testenv.Corpus(t)
	c, err := corpus.Load()
	testenv.Check(t, err)
	for want, w := range map[int]corpus.Workload{115: c.Keywords, 1398: c.Signatures, 51: c.Addresses, 5880: c.Dense} {
		r := testenv.StartReceiver(t)
		h := newHost(t, fileSource+fileSink+hookSink(r.URL)+"[[sink]]\nname = 'out'\ntype = 'stdout'\n")
		log, flags := testenv.Write(t, h.path("logs/all.log"), string(c.Text)), append(w.Flags(), "-f", testenv.Write(t, h.path("list"), string(w.List())))
		lines, _, _ := scan(t, append(flags, "--threads=3", log)...)
		if count, _, _ := scan(t, append(flags, "-c", log)...); count != fmt.Sprintln(want) || lines != testenv.Run(t, "env", slices.Concat([]string{"LC_ALL=C", "grep", "-aF"}, flags, []string{log})...) {
			t.Errorf("%s: counted %s, want %d, and grep's very lines", w.Name, count, want)
		}
		records := strings.Split(strings.TrimSuffix(strings.ReplaceAll(lines, "\r\n", "\n"), "\n"), "\n")
		h.start(append(flags, "--from-start")...)
		for _, sink := range []func() []string{h.filed, posted(r), func() []string { return fieldOf("line", h.Out.String()) }} {
			h.expect(sink, records...)
		}
		h.Stop(t)
	}
}

func TestTheBuiltinRulesRaiseNoFalseAlarmOnTheCorpus(t *testing.T) {
	out, _, _ := scan(t, "--json", filepath.Join(testenv.Corpus(t), "logs"))
	if rules := slices.Compact(fieldOf("rule", out)); !slices.Equal(rules, []string{"ssh-guessing"}) {
		t.Errorf("these rules fire: %v", rules)
	}
}

func TestTheGuessingRuleAccountsForEachAttemptInTheCorpus(t *testing.T) {
	t.Parallel()
	logs := filepath.Join(testenv.Corpus(t), "logs")
	text := testenv.Read(logs+"/OpenSSH_2k.log") + "\n" + testenv.Read(logs+"/auth.log")
	want := map[string]int64{}
	for _, m := range regexp.MustCompile(`(?:repeated (\d+) times: \[ )?(?:Failed password|attempts exceeded) for .* from ([\d.]+) port`).FindAllStringSubmatch(text, -1) {
		repeats, _ := strconv.ParseInt(m[1], 10, 64)
		want[m[2]] += max(1, repeats)
	}
	cmd := exec.Command(binary, "run", "-")
	cmd.Stdin = strings.NewReader(text)
	p := testenv.Start(t, cmd)
	alerts, counted := 0, map[string]int64{}
	p.Status(t)
	for event := range strings.Lines(p.Out.String()) {
		if gjson.Get(event, "rule").Str != "ssh-guessing" {
			continue
		}
		counted[gjson.Get(event, "group.ip").Str] += max(1, gjson.Get(event, "count").Int())
		if gjson.Get(event, "kind").Str == "match" {
			alerts++
		}
	}
	// An address that comes back after an hour is a new alert.
	if alerts < len(want) || alerts > 2*len(want) || len(want) < 20 || !maps.Equal(counted, want) {
		t.Errorf("%d alerts for %d addresses; they account for %v, want %v", alerts, len(want), counted, want)
	}
}

func TestEveryThreadCountGivesTheSameOutput(t *testing.T) {
	t.Parallel()
	lines := numbered(0, 700_000)
	lines[350_000] = strings.Repeat("x", 900_000) + " 777 " // which lies across a cut
	log := testenv.Write(t, t.TempDir()+"/a.log", strings.Join(lines, "\n"))
	want := slices.DeleteFunc(lines, func(line string) bool { return !strings.Contains(line, "777") })
	for _, threads := range []string{"1", "2", "7"} {
		if out, _, _ := scan(t, "--threads", threads, "-e", "777", log); out != strings.Join(want, "\n")+"\n" {
			t.Errorf("%s threads: got %d lines, want %d", threads, strings.Count(out, "\n"), len(want))
		}
	}
}

func TestLogsAndListsGiveTheSameHitsHoweverTheyWereSaved(t *testing.T) {
	t.Parallel()
	dir, lists := t.TempDir(), testenv.Savings("# list\néchec\n")
	for how, log := range testenv.Savings("12:00 ÉCHEC un\n12:01 ok\n12:02 e\u0301chec deux\n") {
		out, errors, _ := scan(t, "--json", "-if", testenv.Write(t, dir+"/list", lists[how]), testenv.Write(t, dir+"/log", log))
		if got := fieldOf("line", out); !slices.Equal(got, []string{"12:00 ÉCHEC un", "12:02 e\u0301chec deux"}) || errors != "" {
			t.Errorf("%s: got %q %s", how, got, errors)
		}
	}
	out, errors, _ := scan(t, "-c", "-e", "chec", testenv.Write(t, dir+"/log", strings.Repeat("\xe9chec\n", 100_000)))
	if out != "100000\n" || strings.Count(errors, "encoding") != 1 {
		t.Errorf("invalid UTF-8: got %s %s", out, errors)
	}
}

func TestArchivesAreKnownByContentAndDamageLosesOnlyTheRest(t *testing.T) {
	t.Parallel()
	dir, text := t.TempDir(), strings.Join(numbered(0, 200_000), "\n")+"\n"
	log, next := testenv.Write(t, dir+"/log", text), testenv.Write(t, dir+"/next", "BZh hit 1\n")
	for _, program := range []string{"gzip", "zstd", "bzip2"} {
		archive := testenv.Run(t, program, "-1c", log)
		if out, _, status := scan(t, "-c", "-e", "hit", testenv.Write(t, dir+"/twice", archive+archive)); out != "400000\n" || status != 0 {
			t.Errorf("%s: got %s, status %d", program, out, status)
		}
		out, errors, status := scan(t, "-e", "hit 1", testenv.Write(t, dir+"/cut", archive[:len(archive)*3/4]), next)
		mustHave(t, out, "cut:hit 1\n", "next:BZh hit 1\n")
		if status != 2 || !strings.Contains(errors, "cut: damaged archive") {
			t.Errorf("%s: got %s, status %d", program, errors, status)
		}
	}
}

// onTerminal starts a command whose output is a terminal.
func onTerminal(t *testing.T, env string, args ...string) *testenv.Buffer {
	screen, tty, err := pty.Open()
	testenv.Check(t, err)
	cmd := exec.Command(binary, args...)
	cmd.Stdout, cmd.Stderr, cmd.Env = tty, tty, append(os.Environ(), "TERM=xterm", "NO_COLOR=", env)
	testenv.Start(t, cmd)
	t.Cleanup(func() { _, _ = tty.Close(), screen.Close() })
	shown := new(testenv.Buffer)
	go func() { _, _ = io.Copy(shown, screen) }()
	return shown
}

func TestATerminalGetsHighlightsAndNoneOfALogsControlCharacters(t *testing.T) {
	t.Parallel()
	log := testenv.Write(t, t.TempDir()+"/a.log", "a hit \x1b[2J\n")
	for _, command := range [][]string{{"scan"}, {"run", "--from-start"}} {
		for env, want := range map[string]string{"A=": "a \x1b[1;31mhit\x1b[0m \\x1b[2J", "NO_COLOR=1": `a hit \x1b[2J`} {
			shown := onTerminal(t, env, append(command, "-e", "hit", log)...)
			testenv.Eventually(t, "the hit is shown", func() bool { return strings.Contains(shown.String(), want) })
			if env == "NO_COLOR=1" && strings.Contains(shown.String(), "\x1b") {
				t.Errorf("got %q", shown.String())
			}
		}
	}
}

func TestALongScanShowsItsProgress(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	testenv.Check(t, syscall.Mkfifo(dir+"/never", 0o600))
	pipe, err := os.OpenFile(dir+"/never", os.O_RDWR, 0)
	testenv.Check(t, err)
	defer pipe.Close()
	shown := onTerminal(t, "A=", "scan", "-e", "x", testenv.Write(t, dir+"/a", "a\n"), dir+"/never", testenv.Write(t, dir+"/b", "b\n"))
	testenv.Eventually(t, "there is a bar", func() bool {
		return strings.Contains(shown.String(), "█░") && strings.Contains(shown.String(), " 50%")
	})
}
