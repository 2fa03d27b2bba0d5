package e2e

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/corpus"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

var grepSeeds = flag.Int("grep.seeds", 250, "how many random command lines are compared with GNU grep's")

// A grepRig runs one command line with scan and with GNU grep.
type grepRig struct {
	*testing.T
	dir, stdin string
}

func (r grepRig) output(program string, args ...string) (stdout []byte, status int) {
	cmd := exec.Command(program, args...)
	cmd.Dir = r.dir
	cmd.Env = append(os.Environ(), "LC_ALL=C", "GREP_COLORS=", "GREP_COLOR=")
	cmd.Stdin = strings.NewReader(r.stdin)
	stdout, _ = cmd.Output()
	return stdout, cmd.ProcessState.ExitCode()
}

// compare returns how many bytes both have printed. With anyOrder, their lines are sorted first.
func (r grepRig) compare(args []string, anyOrder bool) int {
	r.Helper()
	defaults := []string{"-a", "-F"}
	if slices.Contains(args, "-E") || slices.Contains(args, "--extended-regexp") {
		defaults = defaults[:1]
	}
	want, wantStatus := r.output(testenv.Program(r, "grep"), slices.Concat(defaults, args)...)
	got, status := r.output(plainBinary, slices.Concat([]string{"scan", "--threads=3"}, args)...)
	if anyOrder {
		got = bytes.Join(slices.SortedFunc(bytes.Lines(got), bytes.Compare), nil)
		want = bytes.Join(slices.SortedFunc(bytes.Lines(want), bytes.Compare), nil)
	}
	if !bytes.Equal(got, want) || status != wantStatus {
		same := 0
		for same < min(len(got), len(want)) && got[same] == want[same] {
			same++
		}
		from := max(0, same-60)
		r.Errorf("%q: status %d, want %d. From byte %d:\n got %.200q\nwant %.200q", args, status, wantStatus, from, got[from:], want[from:])
	}
	return len(want)
}

// randomGrepFlags returns some patterns, and some flags in any order.
func randomGrepFlags(random *rand.Rand, patterns [][]string) []string {
	number := func() string { return fmt.Sprint([]int{0, 1, 1, 2, 3, 7, 150, 5000}[random.IntN(8)]) }
	flags := [][]string{patterns[random.IntN(len(patterns))]}
	for _, choice := range []struct {
		percent int
		forms   []string
	}{
		{40, []string{"-n", "--line-number"}}, {25, []string{"-b", "--byte-offset"}}, {25, []string{"-o", "--only-matching"}},
		{15, []string{"-H", "--with-filename"}}, {15, []string{"-h", "--no-filename"}}, {15, []string{"-Z", "--null"}},
		{6, []string{"-l", "--files-with-matches"}}, {6, []string{"-L", "--files-without-match"}}, {10, []string{"-c", "--count"}},
		{4, []string{"-q", "--quiet", "--silent"}}, {10, []string{"-s", "--no-messages"}}, {8, []string{"-x", "--line-regexp"}},
		{15, []string{"-v", "--invert-match"}}, {25, []string{"-i", "--ignore-case"}}, {20, []string{"-w", "--word-regexp"}},
		{25, []string{"-m" + number(), "--max-count=" + number()}}, {20, []string{"-A" + number(), "--after-context=" + number()}},
		{20, []string{"-B" + number(), "--before-context=" + number()}}, {20, []string{"-C" + number(), "--context=" + number()}},
		{25, []string{"--color=always", "--colour=always", "--color", "--color=never"}},
		{8, []string{"--no-group-separator", "--group-separator=**", "--label=in", "--text"}},
		{8, []string{"--include=*.log", "--include=[!a]*"}}, {8, []string{"--exclude=s*", "--exclude=*.log"}},
	} {
		if random.IntN(100) < choice.percent {
			flags = append(flags, []string{choice.forms[random.IntN(len(choice.forms))]})
		}
	}
	// -x makes -w idle, but with both and -o, grep 3.8 prints an empty line after a regex's match.
	if slices.ContainsFunc(flags, func(f []string) bool { return f[0] == "-x" || f[0] == "--line-regexp" }) {
		flags = slices.DeleteFunc(flags, func(f []string) bool { return f[0] == "-w" || f[0] == "--word-regexp" })
	}
	random.Shuffle(len(flags), func(i, j int) { flags[i], flags[j] = flags[j], flags[i] })
	return slices.Concat(flags...)
}

func TestScanPrintsWhatGrepPrints(t *testing.T) {
	t.Parallel()
	c, err := corpus.Load()
	testenv.Check(t, err)
	r := grepRig{T: t, dir: t.TempDir(), stdin: "an error\n\nfine\nwarn: error, Error, errors"}
	for name, text := range map[string]string{
		"all.log":   string(c.Text),
		"small.log": "error\nfine\nerror error\n\n_error\nquiet\nquiet\nquiet\nERROR\n[error] abab ab\ndisk 95%\nnul\x00l error \xff\nfine",
		"wide.txt":  "before\r\n" + strings.Repeat("an error 10.0.0.1 ", 20_000) + "\r\nafter\r\nthe last error\r",
		"empty.log": "",
		"list":      string(c.Keywords.List()),
	} {
		testenv.Write(t, filepath.Join(r.dir, name), text)
	}
	// No regex here depends on a CR at the end of a line, which only grep takes for text.
	patterns := [][]string{
		{"-e", "error"}, {"-e", "err", "-e", "error", "--regexp=ror er", "-e", "fine"}, {"-e", "[error]", "-e", "ab"}, {"-f", "list"},
		{"-e", "Failed password"}, {"-e", "no line has this"},
		{"-E", "-e", `[0-9]+\.[0-9]+\.[0-9]+\.[0-9]+`}, {"-E", "-e", "^(err|error)", "-e", "(ab)+"}, {"-E", "-e", "user .*"},
		{"--extended-regexp", "-e", `\<fail(ed|ure)?\>|fine`}, {"-E", "-e", `\[error\]`}, {"-E", "-e", `\[[a-z]+\]`},
		{"-E", "-e", `sshd\[[0-9]+\]: Failed`}, {"-E", "-e", "disk [0-9]+|disk [0-9]+%"}, {"-E", "-e", `[^\<]r{,2}or`},
	}
	paths := [][]string{
		{"all.log"}, {"small.log"}, {"small.log"}, {"wide.txt"}, {}, {"small.log", "empty.log", "all.log"}, {"missing", "small.log", "-", "wide.txt"},
		{"", "-", "small.log"},
	}
	withOutput := 0
	for seed := range uint64(*grepSeeds) {
		random := rand.New(rand.NewPCG(seed, 17))
		if r.compare(append(randomGrepFlags(random, patterns), paths[random.IntN(len(paths))]...), false) > 0 {
			withOutput++
		}
	}
	if withOutput < *grepSeeds/3 {
		t.Errorf("only %d command lines have printed anything", withOutput)
	}
}

func TestScanReadsTheFilesOfAFolderThatGrepReads(t *testing.T) {
	t.Parallel()
	r := grepRig{T: t, dir: t.TempDir()}
	for _, name := range []string{"a.log", "logs/b.log", "logs/b.log.1", "logs/.c.log", "logs/old/d.log", "logs/e.txt", "other/f.log"} {
		testenv.Write(t, filepath.Join(r.dir, name), "hit in "+name+"\n")
	}
	testenv.Check(t, os.Symlink("../a.log", r.dir+"/logs/link.log"), os.Symlink("../other", r.dir+"/logs/other"), os.Symlink("..", r.dir+"/logs/old/up"))
	for _, flags := range []string{
		"-r", "-R", "-r --include=*.log", "-r --exclude=*.log --include=b*", "-r --include=*.log --exclude=[a-c]*",
		"-r --exclude=logs/*.log", "-R --exclude-dir=old", "-r --exclude-dir=logs/", "-rc", "-rl", "-rh",
	} {
		for _, paths := range []string{"", ".", "logs", "./logs/", "a.log", "logs/b.log logs/link.log other"} {
			r.compare(strings.Fields("-e hit "+flags+" "+paths), true)
		}
	}
}

func TestScanEndsOnceTheRestOfAPipeCannotMatter(t *testing.T) {
	t.Parallel()
	for flags, want := range map[string]string{"-q": "", "-l": "(standard input)\n", "-m1": "a hit\n", "-m1 -A1": "a hit\nnext\n", "-cm1": "1\n"} {
		reader, writer, err := os.Pipe()
		testenv.Check(t, err)
		cmd := exec.Command(binary, strings.Fields("scan -e hit "+flags)...)
		cmd.Stdin = reader
		p := testenv.Start(t, cmd)
		_, err = io.WriteString(writer, "a hit\nnext\n")
		testenv.Check(t, err)
		if status := p.Status(t); status != 0 || p.Out.String() != want {
			t.Errorf("%s: status %d, and %q", flags, status, p.Out.String())
		}
		testenv.Check(t, reader.Close(), writer.Close())
	}
}

func TestRunStandsInForTailAndGrep(t *testing.T) {
	t.Parallel()
	text := "GET /health\nGET /cart 500\n\nerrors: 2\nan ERROR\nerror\n" + strings.Repeat("long ", 1000) + "\n"
	r := grepRig{T: t, dir: t.TempDir(), stdin: text}
	for _, flags := range []string{"-F -e error", "-F -v -e error -e /health", "-F -vx -e error", "-E -iw -e err(or)?", "-E -v -e ^$|5[0-9]{2}", "-E -x -e e.*r"} {
		want, _ := r.output(testenv.Program(t, "grep"), strings.Fields(flags)...)
		if got, status := r.output(binary, strings.Fields("run --raw --line-buffered "+flags)...); status != 0 || len(got) == 0 || !bytes.Equal(got, want) {
			t.Errorf("%s: status %d\n got %.200q\nwant %.200q", flags, status, got, want)
		}
	}
}

func TestAnInvertedRunWaitsForTheEndOfALineAndSearchesAllOfIt(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+fileSink)
	log := testenv.Write(t, h.path("logs/a.log"), "")
	other := testenv.Write(t, h.path("logs/b.log"), "")
	h.configure(fileSource + fileSink + "[[rule]]\nname = 'half'\npatterns = 'half'\n")
	h.start("-v", "-e", "known")
	testenv.Append(t, log, "half of a ")
	h.expect(h.filed, "half of a ") // The config's rule shows that the pause has been noticed.
	testenv.Append(t, log, "known line\n")
	long := strings.Repeat("x", 3<<20)
	testenv.Append(t, other, long+"known\n"+long+"\nnew\n")
	h.expect(h.filed, "half of a ", long[:1<<20], "new")
}

func TestOnATerminalScanNamesTheRuleIfThereAreSeveral(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+"[[rule]]\nname = 'disk'\npatterns = 'full'\n")
	h.log("a hit", "full, and a hit")
	shown := onTerminal(t, "NO_COLOR=1", "scan", "-n", "--config", h.path("c.toml"))
	testenv.Eventually(t, "the rules are named", func() bool { return shown.String() == "1:[hit] a hit\r\n2:[hit, disk] full, and a hit\r\n" })
	if piped, _, _ := scan(t, "--config", h.path("c.toml")); piped != "a hit\nfull, and a hit\n" {
		t.Errorf("a pipe gets %q", piped)
	}
}

func TestMatchesAndContextAreRedacted(t *testing.T) {
	t.Parallel()
	h := newHost(t, "redact = 'key=(\\S+)'\n"+fileSource+"[[rule]]\nname = 'r'\nregex = 'hit \\S+'\n")
	h.log("key=one", "key=two hit key=three", "key=four")
	for flag, want := range map[string]string{"-o": "hit key=[REDACTED]\n", "-C1": "key=[REDACTED]\nkey=[REDACTED] hit key=[REDACTED]\nkey=[REDACTED]\n"} {
		if got, _, _ := scan(t, flag, "--config", h.path("c.toml")); got != want {
			t.Errorf("%s prints %q", flag, got)
		}
	}
}

func TestLineNumbersHoldAfterARunOfZeros(t *testing.T) {
	t.Parallel()
	zeros := strings.Repeat("\x00", 4096)
	log := testenv.Write(t, t.TempDir()+"/a.log", "a hit\nhalf"+zeros+"a hit\n"+zeros+"boot\nthe last hit\n")
	if got, _, _ := scan(t, "-n", "-e", "hit", log); got != "1:a hit\n2:a hit\n4:the last hit\n" {
		t.Errorf("got %q", got)
	}
}
