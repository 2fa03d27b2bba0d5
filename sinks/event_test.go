package sinks

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/plaintext"
)

func sample(line string) *Event {
	return &Event{
		ID: "9f2c41d07be35a18c6d4e0f1a2b3c4d5", Time: time.Date(2026, 1, 5, 9, 30, 0, 123e6, time.UTC), Kind: KindMatch,
		Host: "web1", Rule: "ssh-guessing", Severity: "warning", Source: "app", Path: "/var/log/app/auth.log", Offset: 5120,
		Line: line, Matches: []Match{{Pattern: "Failed password", Start: 9, End: 24}},
	}
}

func encode(events ...*Event) []Encoded {
	batch := make([]Encoded, len(events))
	for i, e := range events {
		batch[i] = e.AppendJSON(nil)
	}
	return batch
}

func TestTheThreeLineFormats(t *testing.T) {
	e := sample("sshd[1]: Failed password\x1b[2J\n\u202e\xff")
	for printer, want := range map[Printer]string{
		{Format: "json"}: `{"id":"9f2c41d07be35a18c6d4e0f1a2b3c4d5","time":"2026-01-05T09:30:00.123Z","kind":"match","host":"web1",` +
			`"rule":"ssh-guessing","severity":"warning","source":"app","path":"/var/log/app/auth.log","offset":5120,` +
			`"line":"sshd[1]: Failed password\u001b[2J\n\u202e` + "\uFFFD" + `","matches":[{"pattern":"Failed password","start":9,"end":24}]}`,
		{Format: "text"}: `2026-01-05T09:30:00.123Z warning ssh-guessing /var/log/app/auth.log: sshd[1]: Failed password\x1b[2J\n\u202e\xff`,
		{Format: "raw"}:  e.Line,
		{Format: "raw", Terminal: true, Color: true}: "sshd[1]: \x1b[1;31mFailed password\x1b[0m" + `\x1b[2J\n\u202e\xff`,
	} {
		if got := string(printer.Append(nil, e)); got != want+"\n" {
			t.Errorf("%+v\n got %q\nwant %q", printer, got, want)
		}
	}
}

func FuzzJSONMeansWhatEncodingJSONMeans(f *testing.F) {
	f.Add("plain text, long enough for the fast path\"\\\x7f\u2028", "\x00é\xc3")
	f.Fuzz(func(t *testing.T, a, b string) {
		e := sample(a)
		e.Fields, e.Group, e.Labels = map[string]string{"k": b}, map[string]string{b: a}, map[string]string{"a": a, "b": b}
		e.Before, e.After, e.Count, e.Truncated, e.MoreMatches, e.Matches[0].Field = []string{a, b}, []string{b}, 3, true, true, b
		type plain Event // without the method
		reference, _ := json.Marshal((*plain)(e))
		want, _ := Encoded(reference).Decode()
		ours := e.AppendJSON(nil)
		if got, err := Encoded(ours).Decode(); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %s (%v), want %s", ours, err, reference)
		}
		for _, shown := range []string{string(ours), plaintext.Visible(a)} {
			if !utf8.ValidString(shown) || strings.ContainsFunc(shown, plaintext.IsControl) {
				t.Fatalf("%q is not plain text", shown)
			}
		}
	})
}

func TestCutKeepsThePartAroundTheFirstMatch(t *testing.T) {
	for _, at := range []int{0, 40, 1000, 2000} {
		e := sample(strings.Repeat("é", at/2) + "HIT" + strings.Repeat("é", 1000-at/2))
		e.Matches = []Match{{Start: at, End: at + 3}}
		e.Cut(101)
		if m := e.Matches[0]; !e.Truncated || len(e.Line) > 101 || len(e.Line) < 98 || !utf8.ValidString(e.Line) || e.Line[m.Start:m.End] != "HIT" {
			t.Errorf("at %d: got %q, %v", at, e.Line, e.Matches)
		}
	}
}

func TestShrinkFitsAnEventAndKeepsItsMatch(t *testing.T) {
	e := sample("sshd[1]: Failed password" + strings.Repeat("\x01", 100_000))
	e.Before, e.Fields = []string{e.Line}, map[string]string{"msg": e.Line}
	if e.Shrink(2000); len(e.AppendJSON(nil)) > 2000 || !e.Truncated || !strings.Contains(e.Line, "Failed password") {
		t.Errorf("got %s", e.AppendJSON(nil))
	}
}
