package replay

import (
	"maps"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/sinks/event"
)

// maxHeld is the most events that are held back to be put in order.
const maxHeld = 10_000

// A player passes entries through the rules over time, on a clock that the entries move.
//
// It ends a wait only when the logs are [timed.Lateness] past it, since a line
// that is out of order may still change it. Events are held back for as long, so
// that they leave in the order of their times.
type player struct {
	*replay
	send func(*event.Event)
	// tracker is nil until the first entry.
	tracker *timed.Tracker
	clock   *timed.Clock
	// played is the time that the entries so far cover.
	played logtime.Span
	// held is ordered by place.
	held []heldEvent
	// made counts the events that stand for no record.
	made int64
	// These say that their warning has been given.
	lostGroups, wentBack bool
}

type heldEvent struct {
	place time.Time
	event *event.Event
}

func newPlayer(r *replay, send func(*event.Event)) *player { return &player{replay: r, send: send} }

// start is when the daemon would have started: at the first line.
func (p *player) start(at time.Time) {
	p.played = logtime.Span{Since: at, Until: at}
	p.tracker = timed.New(timed.Options{Host: p.host, Send: p.holdTimed, Evicted: p.warnOfLostGroup, Backdate: true}, nil)
	var sources []string
	for _, in := range p.Inputs {
		for _, source := range in.Sources {
			sources = append(sources, source.Name)
		}
	}
	p.tracker.Use(p.rulesFor(sources), at)
	p.clock = p.tracker.Clock("replay", at)
	p.tracker.BeginLog(sources, timed.Moment{Stamp: at, Clock: p.clock, Now: at})
}

// rulesFor returns the rules for a replay of some sources. It silences those that
// await a line from other sources, such as the journal, since none could come.
func (p *player) rulesFor(sources []string) []schema.Rule {
	rules := slices.Clone(p.Set.Rules())
	isUnread := map[string]bool{}
	for _, r := range rules {
		isUnread[r.Name] = r.SourceAmong(sources) == ""
	}
	for i := range rules {
		r := &rules[i]
		if r.AbsentFor > 0 && isUnread[r.Name] || r.NotFollowedBy != nil && isUnread[r.NotFollowedBy.Rule] {
			r.Silent = true
			p.Log.Warn("a rule is left out, because it awaits lines from a source that is not replayed", "rule", r.Name)
		}
	}
	return rules
}

func (p *player) play(e entry) {
	switch {
	case p.tracker == nil && e.place.IsZero():
		p.start(p.began)
	case p.tracker == nil:
		p.start(e.place)
	case e.place.After(p.played.Until):
		p.played.Until = e.place
	}
	reached := p.played.Until
	p.expire(reached.Add(-timed.Lateness))
	p.release(reached.Add(-timed.Lateness))

	moment := timed.Moment{Now: reached}
	if e.stamped {
		moment = timed.Moment{Stamp: e.at, Doubted: e.doubted, Clock: p.clock, Now: e.at}
		if e.at.Sub(reached).Abs() > timed.Lateness {
			moment.Now = reached
			p.warnIfFarBack(e, reached)
		}
	}
	for _, h := range e.hits {
		h.Event.Time = moment.Now
	}
	p.tracker.Count(e.hits, moment)
	p.tracker.DiscardChanges()
	for _, h := range e.hits {
		if h.Send {
			p.hold(h.Event, reached)
		}
	}
}

// expire ends the waits that were over before a time.
func (p *player) expire(before time.Time) {
	for due := p.tracker.Deadline(); !due.IsZero() && due.Before(before); due = p.tracker.Deadline() {
		p.tracker.Expire(due)
	}
}

// finish sends what is due when the logs end, and returns the time that they cover.
// A cooldown would have ended in any case. Whether an awaited line came, nobody knows.
func (p *player) finish() logtime.Span {
	if p.tracker == nil {
		return p.played
	}
	end := p.played.Until
	p.expire(end)
	p.tracker.Observe(p.clock, end, end, false)
	p.tracker.EndLapsed(end)
	afterAll := end.AddDate(1000, 0, 0)
	p.played.Until = afterAll
	p.tracker.Flush(afterAll)
	p.release(afterAll.Add(1))
	if open := p.tracker.OpenWaits(); open > 0 {
		p.Log.Info("the logs end while not_followed_by still waits for some lines, so these are not called missing", "waiting", open)
	}
	return logtime.Span{Since: p.played.Since, Until: end}
}

// holdTimed takes an event that time or another rule's hit has caused.
func (p *player) holdTimed(e *event.Event, _ []string) {
	if e.ID == "" {
		p.made++
		e.ID = digest.Of(p.made, e.Rule, e.Time.UTC().String()).Hex()
	}
	place := e.Time
	if place.After(p.played.Until) {
		place = p.played.Until
	}
	p.hold(e, place)
}

func (p *player) hold(e *event.Event, place time.Time) {
	i := len(p.held)
	for i > 0 && p.held[i-1].place.After(place) && !isSameAlert(p.held[i-1].event, e) {
		i--
	}
	p.held = slices.Insert(p.held, i, heldEvent{place: place, event: e})
}

// isSameAlert reports whether two events are of one rule and group, and so have to keep their order.
func isSameAlert(a, b *event.Event) bool { return a.Rule == b.Rule && maps.Equal(a.Group, b.Group) }

// release sends the events whose place is before a time.
func (p *player) release(before time.Time) {
	for len(p.held) > 0 && (p.held[0].place.Before(before) || len(p.held) > maxHeld) {
		p.send(p.held[0].event)
		p.held[0] = heldEvent{}
		p.held = p.held[1:]
	}
}

// warnIfFarBack points out logs that were joined in the wrong order, as by zcat.
func (p *player) warnIfFarBack(e entry, reached time.Time) {
	if !p.wentBack && reached.Sub(e.at) > day {
		p.wentBack = true
		p.Log.Warn("a log goes back in time by over a day, so waits and the times of events may be wrong; give each file as a path of its own",
			"path", e.hits[0].Event.Path, "offset", e.hits[0].Event.Offset)
	}
}

func (p *player) warnOfLostGroup(rule int, _ time.Time) {
	if !p.lostGroups {
		p.lostGroups = true
		p.Log.Warn("too many groups; dropping the longest idle ones", "rule", p.Set.Rules()[rule].Name, "limit", timed.MaxGroups)
	}
}
