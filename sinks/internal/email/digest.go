package email

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/render"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// maxName bounds a rule or a host in a heading.
const maxName = 64

// A digest counts the events of a batch by rule.
type digest struct {
	tally
	// groups has the most severe first.
	groups []*group
}

// A group is the events of one rule, severity and meaning.
type group struct {
	tally
	groupKey
	// events are decoded again only if they are shown.
	events []sink.Encoded
}

type groupKey struct {
	severity, rule string
	// kind is empty unless a title names it.
	kind string
}

// A tally says how many events there were, where, and when.
type tally struct {
	count int
	// host is that of the first event.
	host        string
	hosts       map[string]bool
	first, last time.Time
}

func newDigest(batch []sink.Encoded) (*digest, error) {
	d := new(digest)
	groups := map[groupKey]*group{}
	for _, encoded := range batch {
		e, err := encoded.Decode()
		if err != nil {
			return nil, err
		}
		key := groupKey{severity: e.Severity, rule: e.Rule}
		if render.IsNamedByKind(e) {
			key.kind = e.Kind
		}
		g := groups[key]
		if g == nil {
			g = &group{groupKey: key}
			groups[key] = g
			d.groups = append(d.groups, g)
		}
		g.events = append(g.events, encoded)
		g.add(e)
		d.add(e)
	}
	slices.SortStableFunc(d.groups, func(a, b *group) int {
		return cmp.Compare(render.Urgency(b.severity), render.Urgency(a.severity))
	})
	return d, nil
}

func (t *tally) add(e *event.Event) {
	if t.count == 0 {
		*t = tally{host: e.Host, hosts: map[string]bool{}, first: e.Time, last: e.Time}
	}
	t.count++
	t.hosts[e.Host] = true
	if e.Time.Before(t.first) {
		t.first = e.Time
	}
	if e.Time.After(t.last) {
		t.last = e.Time
	}
}

// where names the first host, and counts the others.
func (t *tally) where() string {
	if len(t.hosts) == 1 {
		return clip(t.host, maxName)
	}
	return clip(t.host, maxName) + " and " + counted(len(t.hosts)-1, "other host")
}

func (t *tally) period() string {
	first := t.first.UTC().Format(render.TimeLayout)
	last := t.last.UTC().Format(render.TimeLayout)
	if first == last {
		return first
	}
	return first + " to " + last
}

// name is the group's title without its severity.
func (g *group) name() string {
	name := clip(g.rule, maxName) + " on " + g.where()
	if g.kind != "" {
		name += ": " + g.kind
	}
	return name
}

// subject leads with the most severe rule. It has no line of a log, because mail
// servers log subjects, and those logs may be watched.
func (d *digest) subject() string {
	worst := d.groups[0]
	subject := "[" + clip(worst.severity, maxName) + "] " + worst.name()
	if worst.count > 1 {
		subject += " (" + counted(worst.count, "event") + ")"
	}
	switch others := d.groups[1:]; len(others) {
	case 0:
	case 1:
		subject += fmt.Sprintf(", and %d × %s", others[0].count, others[0].name())
	default:
		subject += ", and " + counted(d.count-worst.count, "other event")
	}
	return subject
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// clip returns the start of a text as one line, with its control characters escaped.
func clip(text string, size int) string {
	return gist.Shorten(plaintext.Visible(gist.Shorten(text, size)), size+len("…"))
}
