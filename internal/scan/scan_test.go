package scan_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/scan"
)

// A fixture is a scan for "boom", by a config whose source covers the *.log files of dir.
type fixture struct {
	scan.Options
	t              *testing.T
	dir            string
	cfg            *configs.Config
	stdout, stderr testenv.Buffer
}

func newFixture(t *testing.T, sourceKeys, ruleKeys string) *fixture {
	t.Parallel()
	f := &fixture{t: t, dir: t.TempDir()}
	config := fmt.Sprintf("[[source]]\nname = 's'\npaths = '*.log'\n%s\n[[rule]]\nname = 'r'\npatterns = 'boom'\n%s\n", sourceKeys, ruleKeys)
	cfg, err := configs.Load(configs.Options{Path: f.write("c.toml", config)})
	testenv.Check(t, err)
	set, err := rules.Compile(cfg)
	testenv.Check(t, err)
	f.cfg = cfg
	f.Options = scan.Options{Set: set, Threads: 4, Stdout: &f.stdout, Stderr: &f.stderr, Log: slog.New(slog.NewTextHandler(&f.stderr, nil))}
	return f
}

func (f *fixture) write(name, text string) string {
	return testenv.Write(f.t, filepath.Join(f.dir, name), text)
}

// run scans the paths, and returns the result with what this run has printed.
func (f *fixture) run(paths ...string) (scan.Result, string) {
	f.t.Helper()
	printedBefore := len(f.stdout.String())
	f.Inputs, _ = scan.Walk{Output: f.Stdout}.Inputs(paths, f.cfg.Sources[0])
	result, err := scan.Run(f.Options)
	testenv.Check(f.t, err)
	return result, f.stdout.String()[printedBefore:]
}

func (f *fixture) expect(want string, paths ...string) scan.Result {
	f.t.Helper()
	result, got := f.run(paths...)
	if got != want {
		f.t.Fatalf("got %d bytes %.200q, want %d bytes %.200q", len(got), got, len(want), want)
	}
	return result
}

func (f *fixture) expectComplaint(want string) {
	f.t.Helper()
	if got := f.stderr.String(); !strings.Contains(got, want) {
		f.t.Fatalf("standard error has %q, want %q in it", got, want)
	}
}

// largeLog returns a log that is cut into several parts, and the hits in it.
func largeLog() (text, hits string) {
	var all, selected strings.Builder
	for i := 0; all.Len() < 5<<20; i++ {
		line := fmt.Sprintf("%d boom\n", i)
		selected.WriteString(line)
		all.WriteString(line + strings.Repeat("x", 500+i%500) + "\n")
	}
	return all.String(), selected.String()
}

func pathsOf(inputs []scan.Input) (paths []string) {
	for _, in := range inputs {
		paths = append(paths, in.Path)
	}
	return paths
}

func TestHitsComeInInputOrderOnAnyNumberOfThreads(t *testing.T) {
	f := newFixture(t, "", "")
	text, hits := largeLog()
	large := f.write("large.log", text)
	small := f.write("small.log", "small boom\n")
	want := hits + "small boom\n" + hits
	for _, threads := range []int{1, 2, 8} {
		f.Threads = threads
		if result := f.expect(want, large, small, large); result != (scan.Result{Selected: uint64(strings.Count(want, "\n"))}) {
			t.Errorf("%d threads: got %+v", threads, result)
		}
	}
}

func TestACountCoversAllPartsOfAFile(t *testing.T) {
	f := newFixture(t, "", "")
	text, hits := largeLog()
	path := f.write("a.log", text+"calm\n")
	count := strings.Count(hits, "\n")
	f.Mode = scan.Count
	f.Layout.Names = true
	f.expect(fmt.Sprintf("%s:%d\n", path, count), path)
	f.Invert = true
	f.expect(fmt.Sprintf("%s:%d\n", path, count+1), path)
}

func TestEventsKeepTheirContextOnSeveralThreads(t *testing.T) {
	f := newFixture(t, "", "context_after = 1")
	// The first line end after 2 MiB, where a file would be cut, is that of the hit.
	filler := strings.Repeat(strings.Repeat("x", 1023)+"\n", 2048)
	f.Mode = scan.Events
	_, out := f.run(f.write("a.log", filler+"boom\nthe line after\n"+filler))
	if !json.Valid([]byte(out)) || !strings.Contains(out, `"the line after"`) {
		t.Fatalf("got %.300q, want one event with the line after its hit", out)
	}
}

func TestASummaryAddsUpTheHitsOfAllThreads(t *testing.T) {
	f := newFixture(t, "", "")
	path := f.write("a.log", "boom boom\ncalm\nboom\n")
	bar := strings.Repeat("█", 30)
	f.Mode = scan.Summary
	f.expect("Hits by rule\n  r  6  "+bar+"\n\nTop patterns\n  boom  6  "+bar+"\n", path, path, path)
}

func TestArchivesAreReadFromFilesAndFromStandardInput(t *testing.T) {
	f := newFixture(t, "", "")
	for _, suffix := range []string{"", ".gz", ".zst", ".xz", ".lz4", ".zip"} {
		archive, err := testenv.Compress([]byte("calm\nboom"+suffix+"\n"), suffix)
		testenv.Check(t, err)
		f.Stdin = strings.NewReader(string(archive))
		f.expect(strings.Repeat("boom"+suffix+"\n", 2), f.write("a.log", string(archive)), scan.StdinPath)
	}
}

func TestADamagedArchiveFailsAfterTheHitsBeforeTheDamage(t *testing.T) {
	f := newFixture(t, "", "")
	archive, err := testenv.Compress([]byte("boom\n"), ".gz")
	testenv.Check(t, err)
	path := f.write("a.log", string(archive[:len(archive)-4]))
	if result := f.expect("boom\n", path); !result.Failed {
		t.Error("the scan has not failed")
	}
	f.expectComplaint(path + ": damaged archive (gzip)")
}

func TestStandardInputIsPrintedBeforeItEnds(t *testing.T) {
	f := newFixture(t, "", "")
	stdin, writer := io.Pipe()
	f.Stdin = stdin
	f.Inputs, _ = scan.Walk{Output: f.Stdout}.Inputs([]string{scan.StdinPath}, f.cfg.Sources[0])
	done := make(chan error, 1)
	go func() {
		_, err := scan.Run(f.Options)
		done <- err
	}()
	_, err := io.WriteString(writer, "boom 1\r\nboom 2")
	testenv.Check(t, err)
	testenv.Eventually(t, "the first hit is printed", func() bool { return f.stdout.String() == "boom 1\r\n" })
	testenv.Check(t, writer.Close(), <-done)
	if got := f.stdout.String(); got != "boom 1\r\nboom 2\n" {
		t.Errorf("got %q, want the last line too", got)
	}
}

func TestAnUnreadableFileIsReportedAndTheOthersAreRead(t *testing.T) {
	f := newFixture(t, "", "")
	missing := filepath.Join(f.dir, "missing.log")
	f.Mode = scan.Count
	if result := f.expect("1\n", missing, f.write("a.log", "boom\n")); result != (scan.Result{Selected: 1, Failed: true}) {
		t.Errorf("got %+v", result)
	}
	f.expectComplaint("logkarp: " + missing + ": no such file or directory\n")
}

func TestALongRecordIsSearchedToItsEndAndPrintedInPart(t *testing.T) {
	f := newFixture(t, "max_line_size = 1024", "")
	result, out := f.run(f.write("a.log", strings.Repeat("x", 3<<20)+"boom\nshort boom\n"))
	long, rest, _ := strings.Cut(out, "\n")
	if result.Selected != 2 || !strings.Contains(long, "boom") || len(long) > 2048 || rest != "short boom\n" {
		t.Errorf("got %+v, a line of %d bytes, and then %.100q", result, len(long), rest)
	}
	f.expectComplaint("longer than max_line_size")
}

func TestAFailedWriteEndsTheScanWithItsError(t *testing.T) {
	f := newFixture(t, "", "")
	reader, stdout := io.Pipe()
	testenv.Check(t, reader.Close())
	f.Stdout = stdout
	f.Inputs, _ = scan.Walk{Output: stdout}.Inputs([]string{f.write("a.log", "boom\n")}, f.cfg.Sources[0])
	if _, err := scan.Run(f.Options); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v, want the error of the write", err)
	}
}

func TestAFolderGivesItsFilesButNotTheOutputOrALinkedFolder(t *testing.T) {
	f := newFixture(t, "", "")
	want := []string{f.write("logs/a", ""), f.write("logs/deep/b", "")}
	logs := filepath.Join(f.dir, "logs")
	output, err := os.Create(filepath.Join(logs, "output"))
	testenv.Check(t, err, os.Symlink(logs, filepath.Join(logs, "loop")))
	defer output.Close()
	inputs, folders := scan.Walk{Output: output}.Inputs([]string{logs}, f.cfg.Sources[0])
	if got := pathsOf(inputs); !folders || !slices.Equal(got, want) {
		t.Errorf("got %q and folders = %v, want %q", got, folders, want)
	}
}

func TestSourcesGiveTheirFilesAndStandardInputButNoOutputFile(t *testing.T) {
	f := newFixture(t, "[[source]]\nname = 'in'\ntype = 'stdin'", "")
	want := []string{f.write("a.log", "a\n"), scan.StdinPath}
	inputs := scan.FromSources(f.cfg.Sources, []string{f.write("hits.log", "b\n")}, false)
	if got := pathsOf(inputs); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestALineWithNoStampGoesByTheStampBeforeItAlsoInAnEarlierBlock(t *testing.T) {
	f := newFixture(t, "", "")
	f.Span.Since = time.Date(2020, 3, 1, 2, 0, 0, 0, time.UTC)
	frames := strings.Repeat("\tat "+strings.Repeat("a.", 100)+"b(C.java:1)\n", 1500)
	f.expect("boom late\n", f.write("a.log", "2020-03-01T01:00:00Z a\n"+frames+"boom early\n2020-03-01T03:00:00Z b\n"+frames+"boom late\n"))
}
