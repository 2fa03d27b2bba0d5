package frame_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
	"github.com/logkarp/logkarp/watcher/record"
)

// A written record is what a program meant, and what the framer has to give back.
type written struct {
	text, stream, stamp string
	offset              int64
}

func randomText(random *rand.Rand) string {
	var text strings.Builder
	for range 1 + random.IntN(12) {
		text.WriteString(sourcetest.Choose(random, "plain words ", "x", `"quoted"`, `C:\temp`, "<a&b>", "\t", "ü€😀", "\x1b[31m", "stdout F "))
	}
	return "w" + text.String()
}

// writeLog returns a log that is several reads long. Long rows of ordinary lines
// are broken by lines in parts and, if they are joined, by indented lines.
func writeLog(random *rand.Rand, s configs.Source) (log string, records []written) {
	var out strings.Builder
	for out.Len() < 600<<10 {
		r := written{offset: int64(out.Len())}
		if s.Format != "" {
			r.stream = sourcetest.Choose(random, "stdout", "stderr")
			r.stamp = fmt.Sprintf("2026-01-05T09:30:00.%09dZ", len(records))
		}
		if s.MultilineStart != "" && s.Format != "" {
			r.stream = "stderr" // The records of two outputs would end in another order than they start.
		}
		lines := []string{randomText(random)}
		for s.MultilineStart != "" && random.IntN(100) < 1+50*(len(lines)-1) && len(lines) < 9 {
			lines = append(lines, "  "+randomText(random))
		}
		for _, line := range lines {
			if s.Format != "" && random.IntN(100) == 0 {
				out.WriteString(wrap(s.Format, r, line[:1], false))
				line = line[1:]
			}
			out.WriteString(wrap(s.Format, r, line, true))
		}
		r.text = strings.Join(lines, "\n")
		records = append(records, r)
	}
	return out.String(), records
}

func wrap(format string, r written, text string, endsLine bool) string {
	tag, end := "P", ""
	if endsLine {
		tag, end = "F", "\n"
	}
	switch format {
	case "docker":
		quoted, _ := json.Marshal(text + end)
		return fmt.Sprintf(`{"log":%s,"stream":%q,"time":%q}`+"\n", quoted, r.stream, r.stamp)
	case "cri":
		return fmt.Sprintf("%s %s %s %s\n", r.stamp, r.stream, tag, text)
	default:
		return text + "\n"
	}
}

func TestLongLogsGiveBackTheRecordsThatWereWritten(t *testing.T) {
	for _, format := range []string{"", "docker", "cri"} {
		for _, start := range []string{"", `^\w`} {
			for seed := range uint64(3) {
				s := configs.Source{Format: format, MultilineStart: start}
				log, want := writeLog(rand.New(rand.NewPCG(seed, 16)), s)
				got := frames(t, s, log, seed)
				if len(got.Lines) != len(want) {
					t.Fatalf("format %q, start %q, seed %d: %d records, want %d", format, start, seed, len(got.Lines), len(want))
				}
				for i, r := range got.Records {
					if framed := (written{got.Lines[i], r.Fields["stream"], string(r.Stamp), r.Offset}); framed != want[i] {
						t.Fatalf("format %q, start %q, seed %d:\n got %+v\nwant %+v", format, start, seed, framed, want[i])
					}
				}
			}
		}
	}
}

func TestTheFirstBlockOfALogReachesPastItsBanner(t *testing.T) {
	f := frame.New(frame.SettingsOf(source(configs.Source{MultilineStart: `^\d`})), new(record.Origin), 0, nil)
	f.Write([]byte("Starting\n"+strings.Repeat("2026-01-05 09:00:00 INFO ready\n", 200)), time.Time{})
	if first := f.Take()[0]; !strings.Contains(string(first.Data), "2026") {
		t.Errorf("the first block has no stamp: %q", first.Data)
	}
}
