// Package event defines what logkarp sends, and its JSON. It depends on no sink.
package event

import (
	"strings"
	"time"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/plaintext"
)

// Kinds of event.
const (
	KindMatch     = "match"
	KindThreshold = "threshold"
	KindSummary   = "summary"
	KindAbsent    = "absent"
	KindRecovered = "recovered"
	KindMissing   = "missing"
	KindLookback  = "lookback"
	KindTrouble   = "trouble"
	KindTest      = "test"
)

// TroubleRule stands in the place of a rule in the events about logkarp's own trouble.
const TroubleRule = "logkarp"

// An Event is what one rule made of one record, or of a span of time.
type Event struct {
	// ID is the same whenever this event is sent again, and different for
	// every other event.
	ID       string    `json:"id"`
	Time     time.Time `json:"time"`
	Kind     string    `json:"kind"`
	Host     string    `json:"host"`
	Rule     string    `json:"rule"`
	Severity string    `json:"severity"`
	Source   string    `json:"source"`
	Path     string    `json:"path"`
	Offset   int64     `json:"offset"`
	Line     string    `json:"line"`
	Matches  []Match   `json:"matches"`

	MoreMatches bool              `json:"more_matches,omitempty"`
	Truncated   bool              `json:"truncated,omitempty"`
	Unfinished  bool              `json:"unfinished,omitempty"`
	Fields      map[string]string `json:"fields,omitempty"`
	Labels      map[string]string `json:"labels,omitempty"`
	Group       map[string]string `json:"group,omitempty"`
	Count       int64             `json:"count,omitempty"`
	Before      []string          `json:"before,omitempty"`
	After       []string          `json:"after,omitempty"`

	// LogTime is the record's own stamp, or zero if it has none.
	LogTime time.Time `json:"log_time,omitzero"`
	// PrecededBy is nil unless the rule has preceded_by.
	PrecededBy *Precursor `json:"preceded_by,omitempty"`
	// Muted says that the event goes only to files and to the history.
	Muted bool `json:"muted,omitempty"`
}

// A Precursor says how often another rule has hit before an event, and has the last such line.
type Precursor struct {
	Rule  string `json:"rule"`
	Count int64  `json:"count"`
	Line  string `json:"line"`
}

// A Match is one occurrence of a pattern. Start and End are byte offsets into
// the event's Line or, if Field is set, into that field's decoded value.
type Match struct {
	Pattern string `json:"pattern"`
	Start   int    `json:"start"`
	End     int    `json:"end"`
	Field   string `json:"field,omitempty"`
	// List names the list that the entry is from, and Note is its comment there.
	// Both are empty unless the rule matches addresses, domains or digests.
	List string `json:"list,omitempty"`
	Note string `json:"note,omitempty"`
}

// Cut shortens the line to at most size bytes around its first match, and
// marks the event as truncated. A line that fits is left alone.
func (e *Event) Cut(size int) {
	if len(e.Line) <= size {
		return
	}
	start := 0
	for _, m := range e.Matches {
		if m.Field == "" {
			margin := max(0, size-(m.End-m.Start)) / 2
			start = max(0, min(m.Start-margin, len(e.Line)-size))
			break
		}
	}
	for start < len(e.Line) && !utf8.RuneStart(e.Line[start]) {
		start++
	}
	// A slice would keep the whole line in memory.
	e.Line = strings.Clone(plaintext.Prefix(e.Line[start:], size))
	e.Truncated = true
	kept := make([]Match, 0, len(e.Matches))
	for _, m := range e.Matches {
		if m.Field == "" {
			m.Start -= start
			m.End = min(m.End-start, len(e.Line))
		}
		if m.Start >= 0 && m.Start < m.End {
			kept = append(kept, m)
		}
	}
	e.MoreMatches = e.MoreMatches || len(kept) < len(e.Matches)
	e.Matches = kept
}

// Shrink cuts the event until its JSON takes at most size bytes, or until
// nothing is left to cut. The context goes first, and the line last.
func (e *Event) Shrink(size int) {
	for room := size; room > 0 && len(e.AppendJSON(nil)) > size; room = room * 3 / 4 {
		e.Truncated = true
		e.Before, e.After = nil, nil
		fields := make(map[string]string, len(e.Fields))
		for name, value := range e.Fields {
			fields[name] = plaintext.Prefix(value, room/4)
		}
		e.Fields = fields
		if e.PrecededBy != nil {
			e.PrecededBy = new(*e.PrecededBy)
			e.PrecededBy.Line = plaintext.Prefix(e.PrecededBy.Line, room/4)
		}
		if room < size/2 && len(e.Matches) > 1 {
			e.Matches = e.Matches[:1]
			e.MoreMatches = true
		}
		e.Cut(room)
	}
}
