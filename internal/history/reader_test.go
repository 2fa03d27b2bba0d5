package history

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/redact"
	"github.com/logkarp/logkarp/sinks/event"
)

// A rig is a history whose files the test writes, on a clock that it steps.
type rig struct {
	testing.TB
	*Reader
	stateDir string
	files    *segmentFiles
	now      time.Time
}

func newRig(t testing.TB, limits Limits) *rig {
	stateDir := t.TempDir()
	r := &rig{TB: t, Reader: NewReader(stateDir), stateDir: stateDir, now: time.Now().Truncate(time.Second)}
	r.restart(limits)
	return r
}

func (r *rig) restart(limits Limits) {
	r.files = &segmentFiles{dir: r.dir}
	testenv.Check(r, r.files.use(limits, r.now))
}

func (r *rig) write(events ...*event.Event) {
	var lines []byte
	for _, e := range events {
		lines = append(e.AppendJSON(lines), '\n')
	}
	_, err := r.files.write(lines, r.now)
	testenv.Check(r, err)
}

func (r *rig) writeIDs(ids ...string) {
	for _, id := range ids {
		r.write(&event.Event{ID: id, Time: r.now})
	}
}

func collectInto(ids *[]string) func(*event.Event) bool {
	return func(e *event.Event) bool {
		*ids = append(*ids, e.ID)
		return true
	}
}

// ids returns what a filter chooses, and checks that all ways of reading agree.
func (r *rig) ids(f Filter) string {
	r.Helper()
	var oldest, newest []string
	tallied := 0
	testenv.Check(r, r.Each(f, collectInto(&oldest)), r.Newest(f, collectInto(&newest)))
	testenv.Check(r, r.Tally(f, func(time.Time, string, string, string) { tallied++ }))
	slices.Reverse(newest)
	if !slices.Equal(oldest, newest) || tallied != len(oldest) {
		r.Errorf("%+v: Each gives %q, Newest %q and Tally %d", f, oldest, newest, tallied)
	}
	return strings.Join(oldest, " ")
}

func roomy() Limits { return Limits{MaxAge: time.Hour, MaxSize: 32 << 20} }

func TestFiltersChooseEvents(t *testing.T) {
	r := newRig(t, roomy())
	r.write(
		&event.Event{ID: "a", Time: r.now.Add(-time.Minute), Rule: "ssh-fail", Severity: "info", Host: "web", Line: `GET "C:\Tmp" <b> & ÜBER`},
		&event.Event{ID: "b", Time: r.now, Rule: "ssh-root", Severity: "error", Host: `d"b`, Fields: map[string]string{"user": "Root"}},
		&event.Event{ID: "c", Time: r.now, Rule: "disk", Severity: "critical", Host: "web", Group: map[string]string{"dev": "sda"}, After: []string{"x\ty"}},
		&event.Event{ID: "too old", Time: r.now.Add(-2 * time.Hour)},
	)
	for f, want := range map[Filter]string{
		{}: "a b c", {Since: r.now}: "b c", {Until: r.now}: "a", {Rule: "ssh-*"}: "a b", {Rule: "ssh"}: "",
		{Severity: "warning"}: "b c", {Severity: "critical"}: "c", {Host: "web"}: "a c", {Host: `d"b`}: "b",
		{Text: `"c:\tmp" <B> &`}: "a", {Text: "über"}: "a", {Text: "rOOT"}: "b", {Text: "SDA"}: "c", {Text: "x\ty"}: "c",
		{Text: "severity"}: "", {Text: "sda", Rule: "ssh-*"}: "",
	} {
		if got := r.ids(f); got != want {
			t.Errorf("%+v chooses %q, want %q", f, got, want)
		}
	}
	for id, exists := range map[string]bool{"b": true, "too old": false, "": false} {
		if e, err := r.Find(id); err != nil || (e != nil) != exists || exists && e.ID != id {
			t.Errorf("Find(%q) gives %+v, %v", id, e, err)
		}
	}
	for _, f := range []Filter{{Rule: "["}, {Severity: "loud"}} {
		if r.Each(f, nil) == nil {
			t.Errorf("%+v is accepted", f)
		}
	}
}

func TestFiltersSeeOnlyRedactedText(t *testing.T) {
	r := newRig(t, roomy())
	r.write(&event.Event{ID: "a", Time: r.now, Host: "secret", Line: "key secret end"})
	r.Redact = redact.New([]string{"secret"}, nil).Event
	for f, want := range map[Filter]string{
		{Text: "secret"}: "", {Host: "secret"}: "", {Host: redact.Mask}: "a", {Text: "key [redacted] e"}: "a", {Text: "dact"}: "a",
	} {
		if got := r.ids(f); got != want {
			t.Errorf("%+v chooses %q, want %q", f, got, want)
		}
	}
}

func TestDamageCostsOnlyTheLinesThatItTouches(t *testing.T) {
	whole := string((&event.Event{ID: "b", Time: time.Now(), Line: "some text"}).AppendJSON(nil))
	zeros := strings.Repeat("\x00", 5000)
	for _, c := range []struct{ damage, want string }{
		{whole[:len(whole)/2], "a c"},
		{whole, "a c"},
		{zeros, "a c"},
		{whole[:30] + zeros + whole[40:] + "\n", "a c"},
		{whole[:30] + zeros + whole + "\n", "a b c"},
		{"\n\nnot JSON\n{}\n", "a c"},
	} {
		r := newRig(t, roomy())
		r.writeIDs("a")
		testenv.Append(t, r.files.segments[0].id.path(r.dir), c.damage)
		r.restart(roomy())
		r.writeIDs("c")
		if got := r.ids(Filter{}); got != c.want {
			t.Errorf("after %.60q: got %q, want %q", c.damage, got, c.want)
		}
	}
}

func TestAfterGoesOnThroughSegmentsRestartsAndRemoval(t *testing.T) {
	limits := Limits{MaxAge: time.Hour, MaxSize: 8 << 10}
	r := newRig(t, limits)
	r.writeIDs("before")
	position := r.End()
	var got, want []string
	for i := range 200 {
		switch i % 50 {
		case 10:
			r.restart(limits)
		case 20:
			testenv.Check(t, os.RemoveAll(r.dir))
		case 30:
			r.now = r.now.Add(-time.Minute)
		}
		want = append(want, fmt.Sprint(i))
		r.writeIDs(want[i])
		next, err := r.After(position, Filter{}, collectInto(&got))
		testenv.Check(t, err)
		position, err = ParsePosition(next.String())
		testenv.Check(t, err)
	}
	if !slices.Equal(got, want) || position != r.End() {
		t.Errorf("got %q, up to %v of %v", got, position, r.End())
	}
}

func FuzzParseHead(f *testing.F) {
	f.Add("id", `h"\`, "r\x00é")
	f.Add(`{"id":"\`, "", `","severity":"x`)
	f.Fuzz(func(t *testing.T, id, host, rule string) {
		parseHead([]byte(id)) // It must not panic.
		e := &event.Event{ID: strings.ToValidUTF8(id, ""), Host: strings.ToValidUTF8(host, ""), Rule: strings.ToValidUTF8(rule, "")}
		h, ok := parseHead(e.AppendJSON(nil))
		if !ok || string(h.id) != e.ID || string(h.host) != e.Host || string(h.rule) != e.Rule {
			t.Errorf("%+v is read as %+v", e, h)
		}
	})
}

func FuzzParsePosition(f *testing.F) {
	for _, seed := range []string{"0-0", "17-4", "1--1", "", "9223372036854775807-9223372036854775807"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := ParsePosition(text)
		again, _ := ParsePosition(p.String())
		if err == nil && (again != p || p.offset < 0) {
			t.Errorf("%q is read as %v, and then as %v", text, p, again)
		}
	})
}

func BenchmarkTally(b *testing.B) {
	r := newRig(b, roomy())
	e := &event.Event{ID: "9c2833c4dc3c72515b879d2a30c0d93a", Time: r.now, Rule: "ssh", Line: strings.Repeat("Failed password ", 8)}
	line := append(e.AppendJSON(nil), '\n')
	_, err := r.files.write(bytes.Repeat(line, 32<<20/len(line)), r.now)
	testenv.Check(b, err)
	for _, text := range []string{"", "absent", "password"} {
		b.Run("text="+text, func(b *testing.B) {
			for b.Loop() {
				testenv.Check(b, r.Tally(Filter{Text: text}, func(time.Time, string, string, string) {}))
			}
		})
	}
}
