package render

import (
	"testing"

	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func TestTheTextFormatWordsListsLookbackTroubleAndMutes(t *testing.T) {
	listed := func(found, entry, note string) event.Event {
		group := map[string]string{"found": found}
		return event.Event{Fields: group, Group: group, Matches: []event.Match{{Pattern: entry, List: "drop.txt", Note: note}}}
	}
	when := sinktest.Event("").Time
	for want, e := range map[string]event.Event{
		"[192.0.2.1 is in 192.0.2.0/24 (drop.txt: SBL1)] :":   listed("192.0.2.1", "192.0.2.0/24", "SBL1"),
		"[a.evil.example is under evil.example (drop.txt)] :": listed("a.evil.example", "evil.example", ""),
		`[::1 is listed (drop.txt: a\nb)] :`:                  listed("::1", "::1", "a\nb"),
		"[lookback, the new entry x was found 3 times in older records, last at 2026-01-05 09:30:00 UTC] :": {
			Kind: event.KindLookback, Count: 3, LogTime: when, Matches: []event.Match{{Pattern: "x"}},
		},
		"[trouble, cause=gap] logkarp: It broke.": {Kind: event.KindTrouble, Line: "It broke.", Group: map[string]string{"cause": "gap"}},
		"[muted, ip=a] :":                         {Muted: true, Host: "h", Group: map[string]string{"host": "h", "ip": "a", "user": ""}},
		"[summary: 2 hits while muted, ip=a] :":   {Kind: event.KindSummary, Count: 2, Group: map[string]string{"mute": "ended", "ip": "a"}},
		"[host=other] :":                          {Host: "h", Group: map[string]string{"host": "other"}},
		"[absent, host=h] :":                      {Kind: event.KindAbsent, Host: "h", Group: map[string]string{"host": "h"}},
	} {
		e.Time = when
		e.Severity = "error"
		e.Rule = "r"
		if e.Kind == event.KindTrouble {
			e.Rule = event.TroubleRule
		}
		want = "2026-01-05T09:30:00.123Z error " + e.Rule + " " + want + "\n"
		if got := string(Printer{Format: "text"}.Append(nil, &e)); got != want {
			t.Errorf(" got %q\nwant %q", got, want)
		}
	}
}
