// Package trouble turns logkarp's own troubles into events: one when a cause
// has lasted long enough to matter, and one when it is over.
package trouble

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/event"
)

const (
	// calmTime is how long a cause must have been gone to be called recovered.
	calmTime = 2 * time.Second
	// A cause that keeps coming back has its patience doubled, at most maxDoublings
	// times, until it has not recovered for forgetTime. Otherwise two sinks that are
	// slow to take an event would tell each other of it for ever.
	maxDoublings = 8
	forgetTime   = time.Hour
)

// A Cause is one thing that is wrong at the moment.
type Cause struct {
	// Kind says what is wrong, such as "sink", and Name with which. Name may be empty.
	Kind, Name string
	// Message is a sentence for people, and Recovery is the one for its end.
	Message, Recovery string
	// Patience is how long it may last before anyone is told.
	Patience time.Duration
	// Unconfirmed says that it is not known to be so, nor to be over.
	Unconfirmed bool
	// Spare is a sink that is not told, because it is the cause.
	Spare string
}

func (c Cause) key() string { return c.Kind + "/" + c.Name }

// A Notice is an event that has no id yet, with the sinks that it is for.
type Notice struct {
	Event *event.Event `json:"event"`
	Sinks []string     `json:"sinks"`
}

// A Watch remembers which causes have been told of. It is used by one goroutine.
type Watch struct {
	host string
	// told has, for each such cause, the notice that will end it. It is the stored format.
	told map[string]Notice
	// began and lastSeen are for the causes that are present, or have just been.
	began, lastSeen map[string]time.Time
	// recoveries is for the causes that have recovered lately.
	recoveries map[string]recoveries
}

type recoveries struct {
	count int
	last  time.Time
}

// Restore returns the watch of an earlier [Watch.Checkpoint], which may be nil.
func Restore(checkpoint []byte, host string, now time.Time) *Watch {
	w := &Watch{
		host: host, told: map[string]Notice{},
		began: map[string]time.Time{}, lastSeen: map[string]time.Time{}, recoveries: map[string]recoveries{},
	}
	_ = json.Unmarshal(checkpoint, &w.told) // Without one, nothing is open.
	for key := range w.told {
		w.lastSeen[key] = now
	}
	return w
}

// Checkpoint returns what has to be stored together with the notices. It is nil if nothing is open.
func (w *Watch) Checkpoint() (value []byte) {
	if w.HasOpen() {
		value, _ = json.Marshal(w.told) // Plain values cannot fail.
	}
	return value
}

// HasOpen reports whether some trouble has yet to recover.
func (w *Watch) HasOpen() bool { return len(w.told) > 0 }

// Update takes all present causes, and returns what the sinks of notify are to be told.
func (w *Watch) Update(causes []Cause, notify []string, now time.Time) []Notice {
	maps.DeleteFunc(w.recoveries, func(_ string, r recoveries) bool { return now.Sub(r.last) > forgetTime })
	troubles := w.noteCauses(causes, notify, now)
	return append(troubles, w.endCalmCauses(now)...)
}

// noteCauses returns the trouble events of the causes that have just outlasted their patience.
func (w *Watch) noteCauses(causes []Cause, notify []string, now time.Time) (notices []Notice) {
	for _, c := range causes {
		key := c.key()
		w.lastSeen[key] = now
		if _, isTold := w.told[key]; isTold || c.Unconfirmed || len(notify) == 0 {
			delete(w.began, key)
			continue
		}
		if w.began[key].IsZero() {
			w.began[key] = now
		}
		if now.Sub(w.began[key]) >= w.patienceWith(c) {
			sinks := slices.DeleteFunc(slices.Clone(notify), func(sink string) bool { return sink == c.Spare })
			notices = append(notices, Notice{Event: w.newEvent(c, event.KindTrouble, c.Message, now), Sinks: sinks})
			w.told[key] = Notice{Event: w.newEvent(c, event.KindRecovered, c.Recovery, now), Sinks: sinks}
		}
	}
	return notices
}

// patienceWith starts to grow when a cause comes for the third time.
func (w *Watch) patienceWith(c Cause) time.Duration {
	doublings := max(0, w.recoveries[c.key()].count-1)
	return c.Patience << min(doublings, maxDoublings)
}

// endCalmCauses forgets the causes that have gone, and returns the recovered events of those that were told.
func (w *Watch) endCalmCauses(now time.Time) (notices []Notice) {
	for _, key := range slices.Sorted(maps.Keys(w.lastSeen)) {
		if now.Sub(w.lastSeen[key]) < calmTime {
			continue
		}
		if recovery, isTold := w.told[key]; isTold {
			recovery.Event.Time = now
			notices = append(notices, recovery)
			w.recoveries[key] = recoveries{count: w.recoveries[key].count + 1, last: now}
		}
		delete(w.told, key)
		delete(w.began, key)
		delete(w.lastSeen, key)
	}
	return notices
}

func (w *Watch) newEvent(c Cause, kind, line string, now time.Time) *event.Event {
	group := map[string]string{"cause": c.Kind}
	if c.Name != "" {
		group["name"] = c.Name
	}
	return &event.Event{
		Time: now, Kind: kind, Host: w.host, Rule: event.TroubleRule, Source: event.TroubleRule,
		Severity: configs.SeverityError, Line: line, Group: group,
	}
}
