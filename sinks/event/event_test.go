package event_test

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func FuzzJSONMeansWhatEncodingJSONMeans(f *testing.F) {
	f.Add("plain text, long enough for the fast path\"\\\x7f\u2028", "\x00é\xc3")
	f.Fuzz(func(t *testing.T, a, b string) {
		e := sinktest.Event(a)
		e.Fields = map[string]string{"k": b}
		e.Group = map[string]string{b: a}
		e.Labels = map[string]string{"a": a, "b": b}
		e.Before, e.After = []string{a, b}, []string{b}
		e.Count = 3
		e.Truncated = true
		e.MoreMatches = true
		e.Matches[0].Field = b
		type plain event.Event // It lacks the method.
		reference, _ := json.Marshal((*plain)(e))
		want, _ := sink.Encoded(reference).Decode()
		ours := e.AppendJSON(nil)
		if got, err := sink.Encoded(ours).Decode(); err != nil || !reflect.DeepEqual(got, want) {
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
		e := sinktest.Event(strings.Repeat("é", at/2) + "HIT" + strings.Repeat("é", 1000-at/2))
		e.Matches = []event.Match{{Start: at, End: at + 3}}
		e.Cut(101)
		if m := e.Matches[0]; !e.Truncated || len(e.Line) > 101 || len(e.Line) < 98 || !utf8.ValidString(e.Line) || e.Line[m.Start:m.End] != "HIT" {
			t.Errorf("at %d: got %q, %v", at, e.Line, e.Matches)
		}
	}
}

func TestShrinkFitsAnEventAndKeepsItsMatch(t *testing.T) {
	e := sinktest.Event("sshd[1]: Failed password" + strings.Repeat("\x01", 100_000))
	e.Before = []string{e.Line}
	e.Fields = map[string]string{"msg": e.Line}
	e.Shrink(2000)
	if len(e.AppendJSON(nil)) > 2000 || !e.Truncated || !strings.Contains(e.Line, "Failed password") {
		t.Errorf("got %s", e.AppendJSON(nil))
	}
}

func TestTimesAreWrittenAsPackageTimeWritesThem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 7))
	for range 1000 {
		nanos := random.Int64N(1e9)
		at := time.Unix(random.Int64N(7e9), nanos-nanos%[]int64{1, 1e3, 1e6, 1e9}[random.IntN(4)]).In(time.FixedZone("", 3600))
		got := string((&event.Event{Time: at, LogTime: at}).AppendJSON(nil))
		for _, want := range []string{`"time":"` + at.UTC().Format(event.TimeLayout) + `"`, `"log_time":"` + at.UTC().Format(time.RFC3339Nano) + `"`} {
			if !strings.Contains(got, want) {
				t.Fatalf("%s has no %s", got, want)
			}
		}
	}
}
