package echo

import (
	"bytes"
	"hash/maphash"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

// contextPrefix starts a line of context in the text format.
const contextPrefix = "  | "

// A heading is what sets one "TIME SEVERITY RULE" of the text format apart.
type heading struct {
	unixMilli int64
	rule      string
}

// A logName identifies a log through its rotations.
type logName struct{ source, path string }

// A textOutput remembers what has been written in the text format.
type textOutput struct {
	headings recent[heading, bool]
	// latest saves a map write for each further event of a batch.
	latest heading
	// context holds the hashes of lines of context, with their prefix.
	context recent[uint64, bool]
	seed    maphash.Seed
	// echoing holds the logs in which one of the headings has come back.
	echoing recent[logName, bool]
}

func (t *textOutput) remember(e *event.Event) {
	if t.headings.empty() {
		t.seed = maphash.MakeSeed()
	}
	if h := (heading{e.Time.UnixMilli(), e.Rule}); h != t.latest {
		t.latest = h
		t.headings.put(h, true)
	}
	var details []string
	if trace, ok := gist.TraceOf(e); ok {
		details = trace.Details(gist.MaxFrames)
	}
	for _, lines := range [][]string{gist.Preceding(e), e.Before, details, e.After} {
		for _, line := range lines {
			printed := plaintext.AppendVisible([]byte(contextPrefix), line)
			t.context.put(maphash.Bytes(t.seed, printed), true)
		}
	}
}

// isOwn reports whether a line has a heading that was written, or is context that was.
func (t *textOutput) isOwn(rules []schema.Rule, line []byte, in *record.Origin) bool {
	if t.headings.empty() {
		return false
	}
	log := logName{in.Sources[0], in.Path}
	if h, ok := firstHeading(rules, line); ok && t.headings.get(h) {
		t.echoing.put(log, true)
		return true
	}
	if t.context.empty() {
		return false
	}
	// The writer of a log knows what its context is, and could put that behind
	// a real hit. So it may have text in front only where the output does come back.
	at := bytes.Index(line, []byte(contextPrefix))
	if at < 0 || at > 0 && !t.echoing.get(log) {
		return false
	}
	unwrapped, _, _ := bytes.Cut(parse.AppendUnescaped(nil, line[at:]), []byte("\n"))
	return t.context.get(maphash.Bytes(t.seed, line[at:])) || t.context.get(maphash.Bytes(t.seed, unwrapped))
}

// firstHeading finds "TIME SEVERITY RULE ". Later headings do not count, so that
// one line cannot try many guesses at the time of an event.
func firstHeading(rules []schema.Rule, line []byte) (heading, bool) {
	for zone := range parse.Occurrences(line, []byte("Z ")) {
		stampEnd := zone.Start + len("Z")
		if stampEnd < len(event.TimeLayout) {
			continue
		}
		rule, ok := ruleAtStart(rules, line[zone.End:])
		if !ok {
			continue
		}
		at, err := time.Parse(event.TimeLayout, string(line[stampEnd-len(event.TimeLayout):stampEnd]))
		if err == nil {
			return heading{at.UnixMilli(), rule}, true
		}
	}
	return heading{}, false
}

// ruleAtStart returns the rule whose "SEVERITY RULE " a text starts with. Where
// one name is the first word of another, the longer wins.
func ruleAtStart(rules []schema.Rule, text []byte) (name string, ok bool) {
	severity, rest, _ := bytes.Cut(text, []byte(" "))
	for i := range rules {
		r := &rules[i]
		n := len(r.Name)
		if r.Severity == string(severity) && n > len(name) && len(rest) > n && rest[n] == ' ' && string(rest[:n]) == r.Name {
			name = r.Name
		}
	}
	return name, name != ""
}
