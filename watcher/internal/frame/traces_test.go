package frame_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
	"github.com/logkarp/logkarp/watcher/record"
)

func withTraces(s configs.Source) configs.Source {
	s.Multiline = configs.MultilineTraces
	return source(s)
}

// sampleTraces returns traces by their names, with no line end after the last line.
func sampleTraces(t testing.TB) map[string]string {
	paths, err := filepath.Glob("../../../internal/parse/trace/testdata/*.txt")
	testenv.Check(t, err)
	traces := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		testenv.Check(t, err)
		traces[filepath.Base(path)] = strings.TrimSuffix(string(text), "\n")
	}
	if len(traces) == 0 {
		t.Fatal("there are no samples")
	}
	return traces
}

func mustStayRecords(t *testing.T, records ...string) {
	t.Helper()
	text := strings.Join(records, "\n") + "\n"
	for seed, text := range []string{text, strings.ReplaceAll(text, "\n", "\r\n")} {
		if got := frames(t, withTraces(configs.Source{}), text, uint64(seed)).Lines; !slices.Equal(got, records) {
			t.Fatalf("\n got %q\nwant %q", got, records)
		}
	}
}

func TestATraceJoinsTheLineBeforeItAndNoOther(t *testing.T) {
	traces := sampleTraces(t)
	for name, trace := range traces {
		t.Run(name, func(t *testing.T) {
			logged := "it failed\n" + trace
			if name == "go-http.txt" || name == "dotnet-console.txt" {
				logged = trace // These have a log line of their own.
			}
			mustStayRecords(t, "one", "two", logged, "three", "four", logged, "2026-01-05 five", "  indented")
			mustStayRecords(t, "\x1b[31m"+strings.ReplaceAll(logged, "\n", "\x1b[0m\n\x1b[31m"), "\x1b[32mnext")
			for _, other := range traces {
				mustStayRecords(t, trace, other)
			}
		})
	}
}

func TestOddFormsOfTraces(t *testing.T) {
	const java = "java.io.IOException: x\n\tat a.B.c(B.java:1)"
	const python = "Traceback (most recent call last):\n  File \"a.py\", line 1, in f\n    g()\nKeyboardInterrupt"
	for _, records := range [][]string{
		{"start", "Error: no route", "Error: no route", "panic: not really", "fatal error: a.h: no such file", "", "", "/etc/a.conf:3", "end"},
		{"meeting", "  at noon (sharp)", "Caused by: rain", " ---> 4f3a9c", "      six spaces", "exit status 1"},
		{"12:00:00 with root cause\n\n" + java, "", python},
		{"before", "Error: it failed\n" + java, "Exception in thread Thread-1:\n" + python},
		{"java.io.IOException: no frames", "12:00:00 ERROR " + java},
		{"12:00:00 ERROR " + python, "INFO: next", "next"},
		{"12:00:00 fail: Shop[1]\n      It failed.\n      System.Exception: a\n         at Shop.A()", "info: Shop[0]\n      Started."},
		{"x\n/srv/a.js:1\nthrow 'a'\n^\na\n(Use `node --trace-uncaught ...`)\n\nNode.js v20.1.0", "next"},
		{"dump\ngoroutine 1 [running]:\nmain.f()\n\t/a.go:1 +0x1", "call(it)", "next"},
	} {
		mustStayRecords(t, records...)
	}
}

func TestMaxLineSizeEndsATrace(t *testing.T) {
	const at = "\tat a.B.c(B.java:1)"
	mustFrame(t, withTraces(configs.Source{MaxLineSize: 30}), "log\nError: a long, long message that\ngoes on\n"+strings.Repeat(at+"\n", 4),
		"log\nError: a long, long message that", "goes on\n"+at+"\n"+at, at+"\n"+at)
}

func TestLinesWithoutTracesAreNotCopied(t *testing.T) {
	f := frame.New(frame.SettingsOf(withTraces(configs.Source{})), new(record.Origin), 0, nil)
	buf := []byte(strings.Repeat("Jan  5 one\n[two]\n{\"n\":3}\n", 100) + "2026 four\n")
	f.Wrote(&frame.Buffer{Bytes: buf}, len(buf), time.Time{})
	blocks := f.Take()
	if len(blocks) != 1 || &blocks[0].Data[0] != &buf[0] || string(buf[f.ResumeAt():]) != "2026 four\n" {
		t.Errorf("got %d blocks, resuming at %d", len(blocks), f.ResumeAt())
	}
}

func TestMultilineWaitHoldsTheLastRecord(t *testing.T) {
	const short, long = 200 * time.Millisecond, time.Minute
	for _, c := range []struct {
		wait, pause time.Duration
		texts, want []string
	}{
		{short, short - 1, []string{"a\n"}, nil},
		{short, short, []string{"a\nError: b\nc\n"}, []string{"whole a", "whole Error: b", "whole c"}},
		{short, short, []string{"a\n12:00 ha"}, []string{"whole a"}},
		{short, short, []string{"a\nTraceback (mo"}, nil},
		{long, long - 1, []string{"a\n", "\tat a.B.c()\n", "d\n"}, []string{"whole a\n\tat a.B.c()"}},
		{long, long, []string{"a\n"}, []string{"whole a"}},
	} {
		if got := pausing(t, withTraces(configs.Source{MultilineWait: c.wait}), c.pause, c.texts...); !slices.Equal(got, c.want) {
			t.Errorf("%q: got %q, want %q", c.texts, got, c.want)
		}
	}
}

func TestABusyOutputDoesNotHoldUpTheOther(t *testing.T) {
	got := pausing(t, withTraces(configs.Source{Format: "cri"}), 600*time.Millisecond,
		"t stderr F crash\n", "t stdout F 1\n", "t stdout F 2\n")
	if want := []string{"whole 1", "whole crash"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// randomOutput mixes ordinary lines with traces, of which some are cut short.
func randomOutput(random *rand.Rand, traces []string) (lines []string) {
	for range 6 {
		trace := strings.Split(sourcetest.Choose(random, traces...), "\n")
		lines = append(lines, trace[:min(len(trace), 1+random.IntN(2*len(trace)))]...)
		for range random.IntN(4) {
			lines = append(lines, sourcetest.Choose(random, "12:00:00 fine", "plain", "", "Error: x"))
		}
	}
	return lines
}

// interleave writes two outputs as a CRI log.
func interleave(random *rand.Rand, outputs [2][]string) string {
	var log strings.Builder
	for len(outputs[0])+len(outputs[1]) > 0 {
		if i := random.IntN(2); len(outputs[i]) > 0 {
			fmt.Fprintf(&log, "t %s F %s\n", []string{"stdout", "stderr"}[i], outputs[i][0])
			outputs[i] = outputs[i][1:]
		}
	}
	return log.String()
}

// framesWithKills starts anew after each read, from what a file's position would hold.
func framesWithKills(random *rand.Rand, s configs.Source, text string) *sourcetest.Receiver {
	r := sourcetest.NewReceiver()
	var offset, replay int64
	for read := int64(0); read < int64(len(text)); {
		read = min(read+1+random.Int64N(600), int64(len(text)))
		f := frame.New(frame.SettingsOf(s), new(record.Origin), offset, []byte(text[:offset]))
		f.SetReplayed(true)
		f.Write([]byte(text[offset:max(offset, replay)]), time.Time{})
		f.SetReplayed(false)
		f.Write([]byte(text[f.Next():read]), time.Time{})
		if read == int64(len(text)) {
			f.Finish()
		}
		r.Handle(record.Batch{Blocks: f.Take()})
		offset = f.ResumeAt()
		replay = max(replay, f.DoneUpTo())
	}
	return r
}

func TestTracesDoNotDependOnReadsKillsOrWrappers(t *testing.T) {
	var traces []string
	for _, trace := range sampleTraces(t) {
		traces = append(traces, trace)
	}
	slices.Sort(traces)
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 5))
		outputs := [2][]string{randomOutput(random, traces), randomOutput(random, traces)}
		size := sourcetest.Choose[configs.Size](random, 300, 1<<20)
		logs := map[string]string{"text": strings.Join(outputs[1], "\n") + "\n", "cri": interleave(random, outputs)}
		stderr := map[string][]string{}
		for _, format := range []string{"text", "cri"} {
			s := withTraces(configs.Source{Format: format, MaxLineSize: size})
			want := frames(t, s, logs[format], 0)
			if got := frames(t, s, logs[format], seed+1); !slices.Equal(got.Lines, want.Lines) {
				t.Fatalf("seed %d, %s, in other reads:\n got %q\nwant %q", seed, format, got.Lines, want.Lines)
			}
			if got := framesWithKills(random, s, logs[format]); !slices.Equal(got.Lines, want.Lines) {
				t.Fatalf("seed %d, %s, with kills:\n got %q\nwant %q", seed, format, got.Lines, want.Lines)
			}
			for i, r := range want.Records {
				if r.Fields["stream"] != "stdout" {
					stderr[format] = append(stderr[format], want.Lines[i])
				}
			}
		}
		if !slices.Equal(stderr["cri"], stderr["text"]) || strings.Join(stderr["text"], "\n")+"\n" != logs["text"] {
			t.Fatalf("seed %d: got %q", seed, stderr)
		}
	}
}

func TestUndecidedLinesKeepTheirStreamAcrossARotation(t *testing.T) {
	settings := frame.SettingsOf(withTraces(configs.Source{}))
	old, next := frame.New(settings, &record.Origin{Stream: "old"}, 0, nil), frame.New(settings, &record.Origin{Stream: "new"}, 0, nil)
	old.Write([]byte("a\nError: b\n"), time.Time{})
	old.PrepareHandover()
	next.Inherit(old)
	next.Write([]byte("12:00:00 c\n"), time.Time{})
	next.Finish()
	var got []string
	for _, b := range next.Take() {
		for r := range b.From(0) {
			got = append(got, fmt.Sprintf("%s %d %s", b.Stream, r.Offset, b.Data[r.Start:r.End]))
		}
	}
	if want := []string{"old 0 a", "old 2 Error: b", "new 0 12:00:00 c"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzTracesDoNotDependOnWhereReadsAreSplit(f *testing.F) {
	for _, trace := range sampleTraces(f) {
		f.Add("a\nb\n"+trace+"\nc\nd\n", uint64(1))
	}
	f.Fuzz(func(t *testing.T, text string, seed uint64) {
		s := withTraces(configs.Source{MaxLineSize: 500})
		text = text[:min(len(text), frame.MaxCarry-1)]
		if want, got := frames(t, s, text, 0), frames(t, s, text, seed); !slices.Equal(got.Lines, want.Lines) || !reflect.DeepEqual(got.Records, want.Records) {
			t.Fatalf("got %q %+v, want %q %+v", got.Lines, got.Records, want.Lines, want.Records)
		}
	})
}
