// Package echo recognises the daemon's own output when it comes back as a
// record: through a container's log, a syslog daemon, a receiver's log, or NATS.
// Such an echo holds the text that hit, so an alert on it would be echoed in
// turn, for ever.
//
// The shape of a line never makes it an echo, because any writer of a log can
// imitate a shape. It takes an id with the daemon's secret mark in it, or text
// that this process has emitted. That text is remembered in bounded memory, and
// an echo of what is forgotten costs one more event.
package echo

import (
	"bytes"
	"encoding/json"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Filter marks a daemon's events, and recognises their echoes. It is used by
// one goroutine.
type Filter struct {
	config schema.RuleSet
	// senders are the config's rules, and those that logkarp's own trouble is sent as.
	senders []schema.Rule
	ids     idMarker
	text    textOutput
	chat    chatOutput
	raw     rawOutput

	// These name the sinks that write each form of output.
	textSinks, chatSinks, rawSinks []string
}

// New returns the filter of a daemon. Call [Filter.Use] before anything else.
func New(host string, mark Mark) *Filter {
	return &Filter{ids: idMarker{mark: mark}, raw: newRawOutput(host)}
}

// Use switches to another config. What has been emitted stays known.
func (f *Filter) Use(config schema.RuleSet) {
	f.config = config
	f.senders = slices.Concat(config.Rules, troubleRules())
	f.ids.use(config)
	f.textSinks = nil
	f.chatSinks = nil
	f.rawSinks = nil
	for _, sink := range config.Sinks {
		switch {
		case sink.Output == schema.OutputText:
			f.textSinks = append(f.textSinks, sink.Name)
		case sink.Output == schema.OutputChat:
			f.chatSinks = append(f.chatSinks, sink.Name)
		case sink.Output == schema.OutputRaw && sink.Stdout:
			f.rawSinks = append(f.rawSinks, sink.Name)
		}
	}
}

// troubleRules stands in for the rule of trouble events, which may have any severity.
func troubleRules() []schema.Rule {
	var rules []schema.Rule
	for _, severity := range []string{"info", "warning", "error", "critical"} {
		rules = append(rules, schema.Rule{Name: event.TroubleRule, Severity: severity})
	}
	return rules
}

// Remember notes an event that goes to the named sinks, or to all if none is named.
func (f *Filter) Remember(e *event.Event, to []string) {
	gets := func(sink string) bool { return len(to) == 0 || slices.Contains(to, sink) }
	if slices.ContainsFunc(f.textSinks, gets) {
		f.text.remember(e)
	}
	if slices.ContainsFunc(f.chatSinks, gets) {
		f.chat.remember(e)
	}
	for _, sink := range f.rawSinks {
		switch {
		case !gets(sink):
		case e.Kind == event.KindAbsent: // It has no line, and so is printed as text.
			f.text.remember(e)
		default:
			f.raw.remember(e)
		}
	}
}

// Observe is to be shown every block, before its records are checked.
func (f *Filter) Observe(b *record.Block, now time.Time) {
	if len(f.rawSinks) > 0 {
		f.raw.observe(b, now)
	}
}

// A Record is a record that has hit.
type Record struct {
	Origin *record.Origin
	Fields map[string]string
	Text   []byte
	// Truncated says that Text is only the start of the record.
	Truncated bool
}

// A Verdict says how much of a record is the daemon's own output.
type Verdict uint8

const (
	// Foreign is a record that is not known to hold any.
	Foreign Verdict = iota
	// Own is a record that holds nothing else.
	Own
	// Mixed is a record of several lines, of which only some are the daemon's.
	Mixed
	// Looping is a record that the raw format seems to feed to itself. That
	// cannot be proved, so its events go to [Filter.SinksOutsideLoop].
	Looping
)

// Check returns the verdict on a record. For a mixed one, it also returns the
// lines that are not the daemon's.
func (f *Filter) Check(r Record, now time.Time) (_ Verdict, foreign []byte) {
	titled := f.chat.titledRules(f.senders, r.Text)
	// JSON that is printed over several lines has its id in only one of them.
	if bytes.IndexByte(r.Text, '\n') < 0 || json.Valid(r.Text) && f.ids.hasOwnID(r.Text, r.Origin) {
		return f.checkLine(r, r.Text, titled, now), nil
	}
	var kept [][]byte
	hasOwn, hasForeign := false, false
	last := Foreign
	var previous []byte
	for line := range bytes.SplitSeq(r.Text, []byte("\n")) {
		if len(bytes.TrimSpace(line)) == 0 {
			kept = append(kept, line)
			continue
		}
		last = f.checkLine(r, line, titled, now)
		if last == Own || f.chat.isFrame(titled, previous, line) && f.chat.hasOwnQuote(titled, r.Text) {
			hasOwn = true
		} else {
			hasForeign = true
			kept = append(kept, line)
		}
		previous = line
	}
	switch {
	// The part of a long record that is not at hand belongs to its last line.
	case !hasOwn, r.Truncated && last != Own:
		return last, nil
	case hasForeign:
		return Mixed, bytes.Join(kept, []byte("\n"))
	default:
		return Own, nil
	}
}

func (f *Filter) checkLine(r Record, line []byte, titled []*schema.Rule, now time.Time) Verdict {
	plain := parse.StripColours(line)
	switch {
	case f.ids.hasOwnID(plain, r.Origin), f.text.isOwn(f.senders, plain, r.Origin), f.chat.hasOwnQuote(titled, plain):
		return Own
	case len(f.rawSinks) > 0 && isStdout(r.Fields):
		return f.raw.check(line, r.Origin, now)
	default:
		return Foreign
	}
}

// SinksOutsideLoop returns those of a rule's sinks that do not print raw lines.
// Here an empty result means none.
func (f *Filter) SinksOutsideLoop(r *schema.Rule) []string {
	var names []string
	for _, sink := range f.config.Sinks {
		if sendsTo(r, sink) && !slices.Contains(f.rawSinks, sink.Name) {
			names = append(names, sink.Name)
		}
	}
	return names
}

// ClosesLoop is for a source with format = "event", whose records have the
// event's id as their key. One daemon may be both an agent and the fleet's
// reader, so its own events are meant to hit there. But they must not hit a
// rule that could send them round again.
func (f *Filter) ClosesLoop(origin *record.Origin, rec *record.Record, r *schema.Rule) bool {
	if !f.ids.isMarked(rec.Key) {
		return false
	}
	sender := rec.Fields["rule"]
	readsThisSource := func(other schema.Rule) bool { return other.Name == sender && other.SourceAmong(origin.Sources) != "" }
	publishes := func(sink schema.Sink) bool { return (sink.NATS || sink.Stdout) && sendsTo(r, sink) }
	return r.Name == sender || slices.ContainsFunc(f.config.Rules, readsThisSource) && slices.ContainsFunc(f.config.Sinks, publishes)
}

func sendsTo(r *schema.Rule, sink schema.Sink) bool {
	return len(r.Sinks) == 0 || slices.Contains(r.Sinks, sink.Name)
}
