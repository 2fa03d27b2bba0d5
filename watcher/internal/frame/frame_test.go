package frame_test

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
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

func source(s configs.Source) configs.Source {
	s.Format, s.Encoding, s.MaxLineSize = cmp.Or(s.Format, "text"), cmp.Or(s.Encoding, "auto"), cmp.Or(s.MaxLineSize, 1<<20)
	return s
}

func frames(t *testing.T, s configs.Source, text string, seed uint64) *sourcetest.Receiver {
	t.Helper()
	r := sourcetest.NewReceiver()
	f := frame.New(frame.SettingsOf(source(s)), new(record.Origin), 0, nil)
	input, buf := sourcetest.Chop(text, seed), &frame.Buffer{Bytes: make([]byte, record.BufferSize)}
	for ended := false; !ended; {
		n, err := input.Read(f.Room(buf))
		f.Wrote(buf, n, time.Time{})
		ended = err != nil
		if ended {
			f.Finish()
		}
		r.Handle(record.Batch{Blocks: f.Take()})
	}
	for i := range r.Records {
		r.Records[i].Start, r.Records[i].End = 0, 0
	}
	return r
}

func mustFrame(t *testing.T, s configs.Source, text string, want ...string) *sourcetest.Receiver {
	t.Helper()
	whole := frames(t, s, text, 0)
	for seed := range uint64(30) {
		if got := frames(t, s, text, seed); !slices.Equal(got.Lines, want) || !reflect.DeepEqual(got.Records, whole.Records) {
			t.Fatalf("seed %d: got %.200q, want %.200q", seed, got.Lines, want)
		}
	}
	return whole
}

func TestALogGivesTheSameRecordsHoweverItWasSavedOrRead(t *testing.T) {
	for _, lines := range [][]string{{"12:00 ошибка", "", "😀 \u0a0a\u0d00 x", strings.Repeat("long é ", 30_000), "end"}, {"错误 1", "磁盘已满"}} {
		for how, text := range testenv.Savings(strings.Join(lines, "\n") + "\n") {
			t.Run(how, func(t *testing.T) { mustFrame(t, configs.Source{MaxLineSize: 1000}, text, lines...) })
		}
	}
	mustFrame(t, configs.Source{}, "10%\r99%\r\nbad \xff\n", "10%\r99%", "bad \xff")
	mustFrame(t, configs.Source{Encoding: "windows-1252"}, "caf\xe9 \x80\n", "café €")
	r := mustFrame(t, configs.Source{Encoding: "shift_jis"}, "\x83G\x83\x89\x81[\r\n\x95\\\n", "エラー", "表")
	if r.Records[1].Offset != 8 {
		t.Errorf("the offset is %d, want that in the file, 8", r.Records[1].Offset)
	}
}

func TestContainerLinesAreUnwrappedAndJoinedForEachStream(t *testing.T) {
	r := mustFrame(t, configs.Source{Format: "docker"}, `{"log":"\u003cone","stream":"stdout","time":"t"}
{"log":"other\r\n","stream":"stderr","time":"t"}
{"log":"\u003e\n","stream":"stdout","time":"t"}
not docker
`, "other", "<one>", "not docker")
	if r.Records[0].Fields["stream"] != "stderr" || r.Records[1].Offset != 0 {
		t.Errorf("got %+v", r.Records)
	}
	long := strings.Repeat("x", 16<<10)
	mustFrame(t, configs.Source{Format: "cri", MaxLineSize: 20_000},
		strings.Repeat("t stdout P "+long+"\nt stderr F \n", 3)+"t stdout F end\n", "", "", "", long+long+long+"end")
}

func TestKubernetesPathsNameTheContainer(t *testing.T) {
	want := map[string]string{"namespace": "shop", "pod": "web-1", "container": "side-car"}
	for _, path := range []string{"/var/log/pods/shop_web-1_0f3c-77/side-car/0.log", "/var/log/containers/web-1_shop_side-car-" + strings.Repeat("ab", 32) + ".log"} {
		if got := frame.NewOrigin("", path, configs.Source{Format: "cri"}).Fields; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v", path, got)
		}
	}
}

func TestAStackTraceIsOneRecordWithinTheLimit(t *testing.T) {
	trace := "2026-01-05 boom\njava.lang.Error: x\n\tat a.B(B.java:1)\n\nCaused by: y"
	s := configs.Source{MultilineStart: `^\d{4}-`, MaxLineSize: 100}
	mustFrame(t, s, "orphan\n"+strings.ReplaceAll(trace, "\n", "\r\n")+"\n2026-01-05 next\n", "orphan", trace, "2026-01-05 next")
	mustFrame(t, s, "2026-1\n\x1b[31m2026-2\n", "2026-1", "\x1b[31m2026-2")
	line := strings.Repeat("x", 60)
	mustFrame(t, s, strings.Repeat(line+"\n", 3), line+"\n"+line, line)
}

func TestPausesFlushWhatIsDue(t *testing.T) {
	began := time.Now()
	f, r := frame.New(frame.SettingsOf(source(configs.Source{MultilineStart: `^\S`})), new(record.Origin), 0, nil), sourcetest.NewReceiver()
	for _, step := range []struct {
		at          time.Duration
		write, want string
		resume      int64
	}{
		{0, "trace\n at\n", `[] []`, 0},
		{999 * time.Millisecond, "", `[] []`, 0},
		{time.Second, "", `["trace\n at"] []`, 10},
		{2 * time.Second, "next\n half", `["trace\n at"] []`, 10},
		{6900 * time.Millisecond, "", `["trace\n at"] []`, 10},
		{7 * time.Second, "", `["trace\n at"] ["next\n half"]`, 10},
		{time.Minute, "way\nlast\n", `["trace\n at" "next\n halfway"] ["next\n half"]`, 24},
	} {
		if buf := (&frame.Buffer{Bytes: make([]byte, 100)}); step.write != "" {
			f.Wrote(buf, copy(f.Room(buf), step.write), began.Add(step.at))
		}
		f.Idle(began.Add(step.at))
		r.Handle(record.Batch{Blocks: f.Take()})
		if fmt.Sprintf("%q %q", r.Lines, r.Paused) != step.want || f.ResumeAt() != step.resume {
			t.Fatalf("at %v: got %q %q, resuming at %d", step.at, r.Lines, r.Paused, f.ResumeAt())
		}
	}
}

func FuzzRecordsDoNotDependOnWhereReadsAreSplit(f *testing.F) {
	f.Add("a\r\n\nb\rc", uint8(0), uint64(1))
	f.Add("\xff\xfea\x00\n\x00\x00\xd8", uint8(0), uint64(2))
	f.Add("a\nb\x00c\x00\r\x00\n\x00d e\n\x00\x00f\n", uint8(0), uint64(6))
	f.Add(`{"log":"a","stream":"stderr"}`+"\n"+`{"log":"b\n"}`, uint8(1), uint64(3))
	f.Add("t stdout P a\nt stdout F  b\nt stderr F", uint8(7), uint64(4))
	f.Add(`{"id":"1","rule":"r","line":"x","fields":{"a":1}}`, uint8(3), uint64(5))
	f.Fuzz(func(t *testing.T, text string, kind uint8, seed uint64) {
		s := []configs.Source{{}, {Format: "docker"}, {Format: "cri"}, {Format: "event"}, {Encoding: "shift_jis"}}[kind%5]
		s.MaxLineSize = 16
		if kind/5%2 == 1 {
			s.MultilineStart = `^\S`
		}
		text = text[:min(len(text), frame.MaxCarry-1)]
		if want, got := frames(t, s, text, 0), frames(t, s, text, seed); !slices.Equal(got.Lines, want.Lines) || !reflect.DeepEqual(got.Records, want.Records) {
			t.Fatalf("got %q %+v, want %q %+v", got.Lines, got.Records, want.Lines, want.Records)
		}
	})
}

// pausing writes texts to a framer, and lets so much time pass after each.
func pausing(t *testing.T, s configs.Source, pause time.Duration, texts ...string) (shown []string) {
	t.Helper()
	f, now := frame.New(frame.SettingsOf(source(s)), new(record.Origin), 0, nil), time.Now()
	for _, text := range texts {
		buf := &frame.Buffer{Bytes: make([]byte, 1000)}
		f.Wrote(buf, copy(f.Room(buf), text), now)
		now = now.Add(pause)
		f.Idle(now)
		for _, b := range f.Take() {
			kind := map[record.Piece]string{record.Whole: "whole", record.Paused: "paused", record.Last: "last"}[b.Piece]
			if b.Overdue {
				kind = "overdue"
			}
			for r := range b.From(0) {
				shown = append(shown, kind+" "+string(b.Data[r.Start:r.End]))
			}
		}
	}
	return shown
}

func TestWhatAPauseShowsOfHalfARecord(t *testing.T) {
	docker, cri, traces := configs.Source{Format: "docker"}, configs.Source{Format: "cri"}, configs.Source{MultilineStart: `^\d{4}-`}
	for _, c := range []struct {
		source      configs.Source
		pause       time.Duration
		texts, want []string
	}{
		{configs.Source{}, frame.OverduePause - 1, []string{"half"}, []string{"paused half"}},
		{configs.Source{}, frame.OverduePause, []string{"half", " more\n"}, []string{"paused half", "overdue ", "last  more"}},
		{docker, frame.LongPause, []string{`{"log":"ha`, `lf\n"}` + "\n"}, []string{"whole half"}},
		{docker, frame.LongPause, []string{`{"log":"all\n"}`, "\n"}, []string{"whole all"}},
		{docker, frame.OverduePause, []string{`{"log":"ha`}, []string{`overdue {"log":"ha`}},
		{cri, frame.LongPause, []string{"t stdo", "ut P ha", "l\nt stdout F f\n"}, []string{"paused ha", "last lf"}},
		{traces, frame.LongPause, []string{"2026-1\n20", "26-2\n"}, []string{"paused 2026-1", "last ", "whole 2026-2"}},
	} {
		if got := pausing(t, c.source, c.pause, c.texts...); !slices.Equal(got, c.want) {
			t.Errorf("%q: got %q, want %q", c.texts, got, c.want)
		}
	}
}

func TestLinesInMixedEncodingsAndBetweenZerosAreEachFound(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 3))
		var text string
		var want []string
		for range 8 {
			line := sourcetest.Choose(random, "12:00 started", "ошибка 1", "错误 在上 2", "a b c", "café au lait")
			want = append(want, line)
			text += sourcetest.Choose(random, line+"\n", line+"\r\n", testenv.UTF16(line+"\r\n", binary.LittleEndian), testenv.UTF16("\uFEFF"+line+"\r\n", binary.LittleEndian))
			text += strings.Repeat("\x00", sourcetest.Choose(random, 0, 0, 0, 64, 5000))
		}
		for _, split := range []uint64{0, seed + 1} {
			if got := frames(t, configs.Source{}, "first\n"+text, split).Lines[1:]; !slices.Equal(got, want) {
				t.Fatalf("seed %d, split %d:\n got %q\nwant %q", seed, split, got, want)
			}
		}
	}
}
