package rules

import (
	"cmp"
	"time"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/redact"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Found is a parsed record, with the rules that it hit. It is valid during
// the call that it is passed to.
type Found struct {
	parse.Record
	// Text is the record. If that was too long to hold, it is the part around
	// the first match, and Truncated is set.
	Text      []byte
	Truncated bool
	// head is the start of a record that is Truncated.
	head []byte

	hitList
	secrets redact.Secrets
	set     *Set
}

// reset starts on another record.
func (f *Found) reset(o *record.Origin, r record.Record, line []byte, mayBeColoured bool) {
	f.clear()
	f.Reset(o, r, line, mayBeColoured)
	f.client.reset(&f.Record)
	f.Text = line
	f.Truncated = false
	f.secrets = f.set.redactor.SecretsOf(&f.Record)
}

// takeHostFromLine is for a line of a syslog file that has hit.
func (f *Found) takeHostFromLine() {
	if f.Origin.Format == parse.FormatSyslog && f.Hit() {
		f.Host = cmp.Or(f.LineHost(), f.Host)
	}
}

// Hit reports whether any rule hit the record.
func (f *Found) Hit() bool { return len(f.hits) > 0 }

// Head returns the record's text, or its start if it was too long to hold.
func (f *Found) Head() []byte {
	if f.Truncated {
		return f.head
	}
	return f.Text
}

// Redacted returns the record's text with its secrets masked.
func (f *Found) Redacted() []byte {
	// The text of a long record was masked before it was cut.
	if f.Truncated || len(f.secrets.In(&f.Line)) == 0 {
		return f.Text
	}
	return []byte(f.secrets.Mask(&f.Line, f.Line.All()).Text)
}

// Events returns a match event for each rule that hit the record, with no
// context, and whatever the rule does over time.
func (f *Found) Events(host string, now time.Time) []*event.Event {
	events := make([]*event.Event, len(f.hits))
	for i := range f.hits {
		h := &f.hits[i]
		events[i] = newEvent(f, h, host, now)
		events[i].ID = f.eventSum(h.rule).Hex()
	}
	return events
}

// eventSum is what an event's id is made of. It depends only on where the record
// is and on the rule, so reading a record again gives the same id.
func (f *Found) eventSum(r *rule) digest.Sum {
	return digest.Of(f.Offset, f.Origin.Stream, f.Key, r.Name)
}
