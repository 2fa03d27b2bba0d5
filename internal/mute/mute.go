// Package mute hushes rules for a while, and sums up what they would have sent.
//
// A mute never leaves an alert hanging. A recovered event passes unless its absent
// was held back too, and an absent that still holds when the mute ends is sent then.
package mute

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/nameglob"
	"github.com/logkarp/logkarp/sinks/event"
)

const maxReason = 500

// SummaryName and summaryValue are in the group of a mute's summary.
const (
	SummaryName  = "mute"
	summaryValue = "ended"
)

// IsSummary reports whether an event sums up what a mute has held back.
func IsSummary(e *event.Event) bool {
	return e.Kind == event.KindSummary && e.Group[SummaryName] == summaryValue
}

// A Mute hushes the rules that a glob matches.
type Mute struct {
	Rule string `json:"rule"`
	// Group narrows it to the events that have all of these values.
	Group  map[string]string `json:"group,omitempty"`
	Until  time.Time         `json:"until"`
	Reason string            `json:"reason,omitempty"`
	// Hits counts what it has held back so far.
	Hits int64 `json:"hits"`
}

// GroupText returns the group as "NAME=VALUE NAME=VALUE".
func (m *Mute) GroupText() string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(m.Group)) {
		pairs = append(pairs, name+"="+m.Group[name])
	}
	return strings.Join(pairs, " ")
}

// Scope returns the rule, and then the group if there is one.
func (m *Mute) Scope() string { return strings.TrimSpace(m.Rule + " " + m.GroupText()) }

// Check returns an error if the mute could hush none of some rules.
func (m *Mute) Check(rules []string, now time.Time) error {
	switch {
	case !m.Until.After(now):
		return errors.New("the mute would end before it starts")
	case len(m.Reason) > maxReason:
		return fmt.Errorf("the reason has more than %d bytes", maxReason)
	case m.Rule == event.TroubleRule, slices.ContainsFunc(rules, m.coversRule):
		return nil
	default:
		return fmt.Errorf("%q matches no rule; logkarp status lists them", m.Rule)
	}
}

func (m *Mute) coversRule(rule string) bool { return nameglob.Matches(m.Rule, rule) }

func (m *Mute) covers(e *event.Event, now time.Time) bool {
	if !now.Before(m.Until) || !m.coversRule(e.Rule) {
		return false
	}
	// No glob covers logkarp's own trouble. It can be muted by its name.
	if e.IsAboutLogkarp() && m.Rule != event.TroubleRule {
		return false
	}
	for name, value := range m.Group {
		if valueOf(e, name) != value {
			return false
		}
	}
	return true
}

func (m *Mute) hasSameScope(other *Mute) bool {
	return m.Rule == other.Rule && maps.Equal(m.Group, other.Group)
}

// valueOf returns an event's value for a name, whether or not its rule groups by that.
func valueOf(e *event.Event, name string) string {
	for _, values := range []map[string]string{e.Group, e.Fields} {
		if value, ok := values[name]; ok {
			return value
		}
	}
	switch name {
	case "host":
		return e.Host
	case "source":
		return e.Source
	case "path":
		return e.Path
	default:
		return ""
	}
}
