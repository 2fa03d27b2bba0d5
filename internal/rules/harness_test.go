package rules

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

// A rig is an engine on a fake clock, with a store that is a map.
type rig struct {
	*testing.T
	set         *Set
	engine      *Engine
	origin      *record.Origin
	now         time.Time
	offset      int64
	saved       map[string][]byte
	events      []*sinks.Event
	afterRecord func()
	lastTo      []string
	log         testenv.Buffer
}

// compile takes a config whose first rule lacks its first two lines.
func compile(t *testing.T, config string) *Set {
	t.Helper()
	top, rule, found := strings.Cut(config, "---\n")
	if !found {
		top, rule = "", config
	}
	cfg, err := configs.Load(configs.Options{Path: testenv.Write(t, t.TempDir()+"/c.toml", top+"[[rule]]\nname = 'r'\n"+rule)})
	testenv.Check(t, err)
	set, err := Compile(cfg)
	testenv.Check(t, err)
	return set
}

func newRig(t *testing.T, config string) *rig {
	t.Helper()
	r := &rig{
		T: t, set: compile(t, config), now: time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC), saved: map[string][]byte{},
		origin: &record.Origin{Stream: "stream", Sources: []string{"app"}, Path: "/a.log", MaxLineSize: 1 << 20},
	}
	r.restart()
	return r
}

// restart commits, and goes on with a new engine, as after kill -9.
func (r *rig) restart() {
	if r.engine != nil {
		for _, c := range r.engine.Checkpoints() {
			r.saved[c.Key] = c.Value
			if c.Value == nil {
				delete(r.saved, c.Key)
			}
		}
	}
	r.engine = NewEngine(r.set, Options{Host: "here", Mark: Mark{1, 2, 3, 4, 5, 6}, Saved: r.saved, AfterRecord: r.afterRecord, Log: slog.New(slog.NewTextHandler(&r.log, nil)), Emit: func(e *sinks.Event, to []string) {
		sent, err := sinks.Encoded(e.AppendJSON(nil)).Decode()
		testenv.Check(r, err)
		r.events = append(r.events, sent)
		r.lastTo = to
	}}, r.now)
}

func (r *rig) reload(config string) {
	r.set = compile(r.T, config)
	r.engine.Use(r.set, r.now)
}

func (r *rig) read(lines ...string) {
	data := []byte(strings.Join(lines, "\n") + "\n")
	r.engine.Process(&record.Block{Origin: r.origin, Data: data, Offset: r.offset}, r.now)
	r.offset += int64(len(data))
}

func (r *rig) piece(text string, piece record.Piece, anew bool) {
	r.engine.Process(&record.Block{
		Origin: r.origin, Data: []byte(text + "\n"), Records: []record.Record{{End: len(text), Offset: r.offset}}, Piece: piece, Anew: anew,
	}, r.now)
}

// wait moves the clock, and ticks at each deadline on the way.
func (r *rig) wait(d time.Duration) {
	end := r.now.Add(d)
	for at := r.engine.Deadline(); !at.IsZero() && !at.After(end); at = r.engine.Deadline() {
		r.now = at
		r.engine.Tick(at)
	}
	r.now = end
}

// brief shows what is special about an event.
func brief(e *sinks.Event) string {
	var out strings.Builder
	if e.Rule != "r" {
		out.WriteString(e.Rule + ": ")
	}
	if e.Kind != sinks.KindMatch {
		fmt.Fprintf(&out, "%s %d %v ", e.Kind, e.Count, e.Group)
	}
	out.WriteString(e.Line)
	if len(e.Before)+len(e.After) > 0 {
		fmt.Fprint(&out, " ", e.Before, e.After)
	}
	return strings.TrimSpace(strings.ReplaceAll(out.String(), "map[] ", ""))
}

// detailed also shows the text that each match's offsets lead to.
func detailed(e *sinks.Event) string {
	out := brief(e) + " |"
	for _, m := range e.Matches {
		if m.Field == "" {
			out += fmt.Sprintf(" %s=%s", m.Pattern, e.Line[m.Start:m.End])
		} else {
			out += fmt.Sprintf(" %s=%s@%s", m.Pattern, e.Fields[m.Field][m.Start:m.End], m.Field)
		}
	}
	return out
}

func (r *rig) expectAs(show func(*sinks.Event) string, want ...string) []*sinks.Event {
	r.Helper()
	events, got := r.events, []string{}
	for _, e := range events {
		got = append(got, show(e))
	}
	r.events = nil
	if fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
		r.Fatalf("\n got %.400q\nwant %.400q", got, want)
	}
	return events
}

func (r *rig) expect(want ...string) []*sinks.Event {
	r.Helper()
	return r.expectAs(brief, want...)
}
