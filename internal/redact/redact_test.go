package redact

import (
	"fmt"
	"testing"

	"github.com/logkarp/logkarp/sinks/event"
)

func newTestRedactor() *Redactor { return New([]string{`password=(\S+)|\b\d{16}\b`}, nil) }

func TestASecretIsMaskedHoweverItIsSpelled(t *testing.T) {
	for _, c := range []struct {
		line     string
		cutShort bool
		want     string
	}{
		{"password=hush 1234567812345678 x", false, "password=[REDACTED] [REDACTED] x"},
		{"pass\x1b[0mword=hush", false, "pass\x1b[0mword=[REDACTED]"},
		{`password\u003dhush`, false, `password\u003d[REDACTED]`},
		{"password=[REDACTED] \xff", false, "password=[REDACTED] \uFFFD"},
		{"card 12345678", false, "card 12345678"},
		{"card 12345678", true, "card [REDACTED]"},
	} {
		if got := newTestRedactor().Line(c.line, c.cutShort); got != c.want {
			t.Errorf("%q: got %q, want %q", c.line, got, c.want)
		}
	}
}

func TestAStoredEventIsMaskedOnceAndKeepsItsMatches(t *testing.T) {
	e := &event.Event{
		Line:    "password=hush hit",
		Matches: []event.Match{{Pattern: "hush", Start: 9, End: 13}, {Pattern: "hit", Start: 14, End: 17}},
		Fields:  map[string]string{"pw": "hush"}, Group: map[string]string{"password": "other"}, After: []string{"password=x"},
	}
	r := newTestRedactor()
	first, second := r.Event(e), r.Event(e)
	const want = "password=[REDACTED] hit[{[REDACTED] 9 19   } {hit 20 23   }] map[pw:[REDACTED]] map[password:[REDACTED]] [password=[REDACTED]] true false"
	if got := fmt.Sprint(e.Line, e.Matches, e.Fields, e.Group, e.After, first, second); got != want {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}
