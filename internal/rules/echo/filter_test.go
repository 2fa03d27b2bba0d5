package echo

import (
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

func TestNotesTroubleAndAMailServersLogAreKnownAsOwn(t *testing.T) {
	f := New("web1", Mark{1, 2, 3})
	f.Use(schema.RuleSet{
		Rules: []schema.Rule{{Name: "listed", Severity: "error"}},
		Sinks: []schema.Sink{{Name: "chat", Output: schema.OutputChat}, {Name: "text", Output: schema.OutputText}},
	})
	now := time.Date(2026, 1, 5, 9, 30, 0, 0, time.UTC)
	f.Remember(&event.Event{Time: now, Rule: "listed", Path: "/a.log", Line: "from 192.0.2.1"}, nil)
	f.Remember(&event.Event{Time: now, Rule: event.TroubleRule, Kind: event.KindTrouble, Line: "A sink has failed."}, nil)
	for text, want := range map[string]Verdict{
		"[error] listed on web1\n/a.log (192.0.2.1 is listed (drop.txt))\n▶ from 192.0.2.1":  Own,
		"[error] listed on web1\nanother line from 192.0.2.1\n▶ from 192.0.2.1":              Mixed,
		"[warning] logkarp on web1: trouble\nlogkarp (cause=sink)\n▶ A sink has failed.":     Own,
		"2026-01-05T09:30:00.000Z error logkarp [trouble] logkarp: A sink has failed.":       Own,
		"2026-01-05T09:30:01.000Z error logkarp [trouble] logkarp: A sink has failed.":       Foreign,
		"<= lk@example.com id=0a1b." + f.ID([16]byte{7}) + `@example.com T="[error] listed"`: Own,
	} {
		if got, _ := f.Check(Record{Origin: &record.Origin{Sources: []string{"app"}}, Text: []byte(text)}, now); got != want {
			t.Errorf("%q: got %d, want %d", text, got, want)
		}
	}
}
