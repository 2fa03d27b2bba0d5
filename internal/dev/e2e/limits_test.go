package e2e

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// capped runs logkarp with a limit on its heap and other private memory.
func capped(t *testing.T, mebibytes int) []string {
	return []string{testenv.Program(t, "prlimit"), fmt.Sprint("--data=", mebibytes<<20), plainBinary}
}

// writeLongLine starts to write size bytes of a word that repeats, and then an end.
// Other programs do that, since the race detector makes it slow.
func writeLongLine(t *testing.T, to *os.File, word string, size int, end string) {
	cmd := exec.Command("sh", "-c", `yes "$0" | tr -d '\n' | head -c "$1"; printf %s "$2"`, word, fmt.Sprint(size), end)
	cmd.Stdout = to
	testenv.Start(t, cmd)
	testenv.Check(t, to.Close())
}

func TestAGibibyteLineIsSearchedUnderAMemoryCap(t *testing.T) {
	t.Parallel()
	for _, command := range []string{"scan", "run"} {
		args := append(capped(t, 250), command, "--json", "-e", "needle")
		cmd := exec.Command(args[0], args[1:]...)
		stdin, pipe, err := os.Pipe()
		testenv.Check(t, err)
		cmd.Stdin = stdin
		p := testenv.Start(t, cmd)
		testenv.Check(t, stdin.Close())
		writeLongLine(t, pipe, "hay ", 1<<30, "needle hay\nneedle two\n")
		status, lines := p.Status(t), fieldOf("line", p.Out.String())
		if status != 0 || len(lines) != 2 || len(lines[0]) > 1<<20 || !strings.HasSuffix(lines[0], "hay needle hay") || !slices.Equal(fieldOf("truncated", p.Out.String()), []string{"true", ""}) {
			t.Errorf("%s: status %d, with %d events", command, status, len(lines))
		}
	}
}

func TestAHugeLineInANamedPipeIsReadUnderAMemoryCap(t *testing.T) {
	t.Parallel()
	h := newHost(t, "[[source]]\nname = 'pipe'\npaths = 'pipe'\nmax_line_size = 16\n"+hitRule+fileSink)
	testenv.Check(t, syscall.Mkfifo(h.path("pipe"), 0o600))
	h.wrapper = capped(t, 250)
	pipe, err := os.OpenFile(h.start().path("pipe"), os.O_WRONLY, 0)
	testenv.Check(t, err)
	writeLongLine(t, pipe, "xxxxxxxx", 300<<20, "hit\n")
	h.expect(h.filed, "xxxxxxxxxxxxxhit")
}

func TestEachLimitOfAConfigIsNamedWithItsValue(t *testing.T) {
	t.Parallel()
	h := newHost(t, "")
	testenv.Write(t, h.path("half"), strings.Repeat("a\n", 10_000_001))
	testenv.Check(t, os.Truncate(testenv.Write(t, h.path("huge"), ""), 3<<30))
	rule := "[[rule]]\nname = 'r'\npattern_files = "
	for config, want := range map[string]string{
		rule + "['half', 'half']":               "20000002 patterns of 20000002 bytes in all, and the limits are 20 million and 2 GiB",
		rule + "'huge'":                         "the file has 3221225472 bytes, and the limit is 2.0 GiB",
		"#" + strings.Repeat("x", 64<<20):       "bytes, and the limit is 64 MiB",
		"a = " + strings.Repeat("{a=", 5000000): "65 levels of nesting, and the limit is 64",
	} {
		h.configure(config)
		args := append(capped(t, 600), "check", "--config", h.path("c.toml"))
		p := testenv.Start(t, exec.Command(args[0], args[1:]...))
		if status := p.Status(t); status != 2 || !strings.Contains(p.Err.String(), want) {
			t.Errorf("got status %d and %.300s, want %s", status, p.Err.String(), want)
		}
	}
}

func TestAMillionEventsWaitUnderAMemoryCap(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	r.AnswerWith(http.StatusForbidden)
	h := newHost(t, fileSource+hitRule+hookSink(r.URL))
	h.wrapper = capped(t, 250)
	h.start().log(numbered(0, 1_000_000)...)
	h.until("all are queued", func() bool { return h.sink("hook").Queued == 1_000_000 })
	if size := h.sink("hook").QueuedBytes; size < 250<<20 {
		t.Fatalf("the queue has only %d bytes, which would fit under the cap", size)
	}
	h.Kill()
	h.configure(fileSource + hitRule + "[[sink]]\nname = 'hook'\ntype = 'file'\npath = '/dev/null'")
	h.start().until("all are delivered", func() bool { return h.sink("hook").Delivered == 1_000_000 })
	h.until("their space is free", func() bool {
		info, err := os.Stat(h.path("state/state.db"))
		return err == nil && info.Size() < 20<<20
	})
}

func TestGroupsAreBoundedUnderAMemoryCap(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+"regex = '(?P<n>\\d+)'\ngroup_by = 'n'\nthreshold = 2\nwindow = '1h'\n")
	h.wrapper = capped(t, 500)
	h.start().log(numbered(0, 400_000)...)
	h.until("all are counted", func() bool { return h.status().Rules[0].Hits == 400_000 })
	if rule := h.status().Rules[0]; rule.Groups != 100_000 || rule.GroupsDropped != 300_000 {
		t.Errorf("got %+v", rule)
	}
	h.says("too many groups")
}

// One read holds all 3,000 hits, and their events come to some 140 MB.
func TestTheQueuesLimitHoldsWithinOneReadAndThroughAKill(t *testing.T) {
	t.Parallel()
	const hits, limit = 3000, 16 << 20
	r := testenv.StartReceiver(t)
	r.AnswerWith(http.StatusServiceUnavailable)
	config := "max_queue_size = '16MiB'\n" + fileSource + hitRule + "context_before = 300\ncontext_after = 300\n"
	h := newHost(t, config+hookSink(r.URL))
	h.wrapper = capped(t, 250)
	var lines []string
	for _, line := range numbered(0, hits) {
		lines = append(lines, fmt.Sprintf("%-76s", line))
	}
	h.start().log(lines...)
	h.says("reading is paused")
	if queued := h.sink("hook").QueuedBytes; queued > 2*limit {
		t.Errorf("%d bytes are queued", queued)
	}
	h.Kill()
	h.start().says("reading is paused")
	h.reload(config + "[[sink]]\nname = 'hook'\ntype = 'file'\npath = 'hits'\nformat = 'raw'\n")
	h.expect(func() []string { return slices.Collect(strings.FieldsFuncSeq(testenv.Read(h.path("hits")), isNewline)) }, lines...)
}

func isNewline(r rune) bool { return r == '\n' }

func TestACooldownKeepsOnlyThePartOfALineThatItShows(t *testing.T) {
	t.Parallel()
	const groups = 3000
	h := newHost(t, fileSource+"max_line_size = '1KiB'\n"+hitRule+"regex = '^hit (?P<n>\\d+)'\ngroup_by = 'n'\ncooldown = '1h'\n"+fileSink)
	h.wrapper = capped(t, 250)
	h.start()
	filler := strings.Repeat(" x", 50_000)
	for _, line := range numbered(0, groups) {
		h.log(line, line+filler)
	}
	h.until("all are counted", func() bool { return h.status().Rules[0].Hits == 2*groups })
}
