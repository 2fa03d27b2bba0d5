package watcher

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// A choppy reader returns a random number of bytes at a time.
type choppy struct {
	r      io.Reader
	random *rand.Rand
}

func (c choppy) Read(p []byte) (int, error) {
	return c.r.Read(p[:min(len(p), 1+c.random.IntN(1<<c.random.IntN(14)))])
}

func chop(text string, seed uint64) io.Reader {
	if seed == 0 {
		return strings.NewReader(text)
	}
	return choppy{strings.NewReader(text), rand.New(rand.NewPCG(seed, 0))}
}

func source(s configs.Source) configs.Source {
	s.Format, s.Encoding, s.MaxLineSize = cmp.Or(s.Format, "text"), cmp.Or(s.Encoding, "auto"), cmp.Or(s.MaxLineSize, 1<<20)
	return s
}

func frames(t *testing.T, s configs.Source, text string, seed uint64) *rig {
	r := &rig{T: t, pieces: map[string]string{}}
	part := Part{r: chop(text, seed), raw: true, settings: framingOf(source(s)), origin: new(Origin)}
	testenv.Check(t, part.Read(make([]byte, BufferSize), func(b *Block) error {
		r.handle(Batch{Blocks: []*Block{b}})
		return nil
	}))
	for i := range r.records {
		r.records[i].Start, r.records[i].End = 0, 0
	}
	return r
}

func mustFrame(t *testing.T, s configs.Source, text string, want ...string) *rig {
	t.Helper()
	whole := frames(t, s, text, 0)
	for seed := range uint64(30) {
		if got := frames(t, s, text, seed); !slices.Equal(got.lines, want) || !reflect.DeepEqual(got.records, whole.records) {
			t.Fatalf("seed %d: got %.200q, want %.200q", seed, got.lines, want)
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
	if r.records[1].Offset != 8 {
		t.Errorf("the offset is %d, want that in the file, 8", r.records[1].Offset)
	}
}

func TestContainerLinesAreUnwrappedAndJoinedForEachStream(t *testing.T) {
	r := mustFrame(t, configs.Source{Format: "docker"}, `{"log":"\u003cone","stream":"stdout","time":"t"}
{"log":"other\r\n","stream":"stderr","time":"t"}
{"log":"\u003e\n","stream":"stdout","time":"t"}
not docker
`, "other", "<one>", "not docker")
	if r.records[0].Fields["stream"] != "stderr" || r.records[1].Offset != 0 {
		t.Errorf("got %+v", r.records)
	}
	long := strings.Repeat("x", 16<<10)
	mustFrame(t, configs.Source{Format: "cri", MaxLineSize: 20_000},
		strings.Repeat("t stdout P "+long+"\nt stderr F \n", 3)+"t stdout F end\n", "", "", "", long+long+long+"end")
}

func TestKubernetesPathsNameTheContainer(t *testing.T) {
	want := map[string]string{"namespace": "shop", "pod": "web-1", "container": "side-car"}
	for _, path := range []string{"/var/log/pods/shop_web-1_0f3c-77/side-car/0.log", "/var/log/containers/web-1_shop_side-car-" + strings.Repeat("ab", 32) + ".log"} {
		if got := kubernetesFields(path); !reflect.DeepEqual(got, want) {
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
	f, r := newFramer(framingOf(source(configs.Source{MultilineStart: `^\S`})), new(Origin), 0, nil), &rig{T: t, pieces: map[string]string{}}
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
		if buf := make([]byte, 100); step.write != "" {
			f.wrote(buf, copy(f.room(buf), step.write), began.Add(step.at))
		}
		f.idle(began.Add(step.at))
		if r.handle(Batch{Blocks: f.take()}); fmt.Sprintf("%q %q", r.lines, r.paused) != step.want || f.resumeAt() != step.resume {
			t.Fatalf("at %v: got %q %q, resuming at %d", step.at, r.lines, r.paused, f.resumeAt())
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
		if s.MaxLineSize = 16; kind/5%2 == 1 {
			s.MultilineStart = `^\S`
		}
		text = text[:min(len(text), maxCarry-1)]
		if want, got := frames(t, s, text, 0), frames(t, s, text, seed); !slices.Equal(got.lines, want.lines) || !reflect.DeepEqual(got.records, want.records) {
			t.Fatalf("got %q %+v, want %q %+v", got.lines, got.records, want.lines, want.records)
		}
	})
}

// pausing writes texts to a framer, and lets so much time pass after each.
func pausing(t *testing.T, s configs.Source, pause time.Duration, texts ...string) (shown []string) {
	t.Helper()
	f, now := newFramer(framingOf(source(s)), new(Origin), 0, nil), time.Now()
	for _, text := range texts {
		buf := make([]byte, 1000)
		f.wrote(buf, copy(f.room(buf), text), now)
		now = now.Add(pause)
		f.idle(now)
		for _, b := range f.take() {
			kind := map[Piece]string{Whole: "whole", Paused: "paused", Last: "last"}[b.Piece]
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
		{configs.Source{}, overduePause - 1, []string{"half"}, []string{"paused half"}},
		{configs.Source{}, overduePause, []string{"half", " more\n"}, []string{"paused half", "overdue ", "last  more"}},
		{docker, longPause, []string{`{"log":"ha`, `lf\n"}` + "\n"}, []string{"whole half"}},
		{docker, longPause, []string{`{"log":"all\n"}`, "\n"}, []string{"whole all"}},
		{docker, overduePause, []string{`{"log":"ha`}, []string{`overdue {"log":"ha`}},
		{cri, longPause, []string{"t stdo", "ut P ha", "l\nt stdout F f\n"}, []string{"paused ha", "last lf"}},
		{traces, longPause, []string{"2026-1\n20", "26-2\n"}, []string{"paused 2026-1", "last ", "whole 2026-2"}},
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
			line := choose(random, "12:00 started", "ошибка 1", "错误 在上 2", "a b c", "café au lait")
			want = append(want, line)
			text += choose(random, line+"\n", line+"\r\n", testenv.UTF16(line+"\r\n", binary.LittleEndian), testenv.UTF16("\uFEFF"+line+"\r\n", binary.LittleEndian))
			text += strings.Repeat("\x00", choose(random, 0, 0, 0, 64, 5000))
		}
		for _, split := range []uint64{0, seed + 1} {
			if got := frames(t, configs.Source{}, "first\n"+text, split).lines[1:]; !slices.Equal(got, want) {
				t.Fatalf("seed %d, split %d:\n got %q\nwant %q", seed, split, got, want)
			}
		}
	}
}

// Whatever an archive holds, reading it ends, with text or with an error.
func FuzzArchives(f *testing.F) {
	for _, suffix := range []string{".gz", ".zst", ".xz", ".lz4", ".zip"} {
		archive, err := testenv.Compress([]byte("a line\n"), suffix)
		testenv.Check(f, err)
		f.Add(archive)
	}
	f.Fuzz(func(t *testing.T, archive []byte) {
		content, err := decompress(bytes.NewReader(archive))
		if err == nil {
			defer content.Close()
			_, err = io.Copy(io.Discard, io.LimitReader(content, 1<<20))
		}
		if err != nil && !strings.HasPrefix(err.Error(), damagePrefix) && !isUndecodable(err) {
			t.Errorf("the error names no format: %v", err)
		}
	})
}
