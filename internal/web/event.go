package web

import (
	"html/template"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/sinks/event"
)

const (
	// excerptSize is how much of a record a closed row shows.
	excerptSize = 220
	// rowSize bounds the JSON of an event in the list. Its own page shows all of it.
	rowSize = 12 << 10
)

// An eventView is an event as the templates show it.
type eventView struct {
	*event.Event
	Frame *frame
	// IsShortened says that the event's own page shows more.
	IsShortened bool
	// Older is the address of the events that come after this one in the list.
	Older string
}

// A fact is a row of a table about an event.
type fact struct {
	Name  string
	Value template.HTML
}

// newRow returns the view of an event in the list. It may change the event.
func newRow(e *event.Event, f *frame) eventView {
	view := eventView{Event: e, Frame: f, IsShortened: len(e.AppendJSON(nil)) > rowSize}
	if view.IsShortened {
		wasTruncated := e.Truncated
		e.Shrink(rowSize)
		e.Truncated = wasTruncated
	}
	return view
}

func eventPath(id string) string { return "event/" + url.PathEscape(id) }

// Address is that of the event's own page.
func (e eventView) Address() string { return e.Frame.Root + eventPath(e.ID) }

// CanBeMuted is false if the event's rule is no longer in the config.
func (e eventView) CanBeMuted() bool {
	return e.Rule == event.TroubleRule || slices.Contains(e.Frame.Rules, e.Rule)
}

// IsRecovery reports whether the event is good news, though it has the severity of its alert.
func (e eventView) IsRecovery() bool { return e.Kind == event.KindRecovered }

// globOf returns the glob that matches only this name. Filters and mutes take globs,
// and a rule's name may have their special characters.
func globOf(name string) string {
	var glob strings.Builder
	for _, r := range name {
		if strings.ContainsRune(`*?[\`, r) {
			glob.WriteByte('\\')
		}
		glob.WriteRune(r)
	}
	return glob.String()
}

// HostGroup returns the group of a mute for the event's host alone.
func (e eventView) HostGroup() map[string]string { return map[string]string{"host": e.Host} }

// Excerpt returns the part of the record that says most: what is around the first
// match, and for a stack trace also its error.
func (e eventView) Excerpt() template.HTML {
	trace, isTrace := gist.TraceOf(e.Event)
	if !isTrace {
		return excerptOf(*e.Event)
	}
	if trace.HitNamesError() || trace.Error == "" {
		return excerptOf(*trace.Hit)
	}
	return excerptOf(*trace.Hit) + " … " + markUp(gist.Shorten(trace.Error, excerptSize), "", nil)
}

func excerptOf(e event.Event) template.HTML {
	// The line of a match in a field is mostly JSON, in which nothing would be marked.
	if len(e.Matches) > 0 && e.Matches[0].Field != "" && e.Fields[e.Matches[0].Field] != "" {
		field := e.Matches[0].Field
		inField := event.Event{Line: e.Fields[field]}
		for _, m := range e.Matches {
			if m.Field == field {
				inField.Matches = append(inField.Matches, event.Match{Start: m.Start, End: m.End})
			}
		}
		return markUp(field+": ", "", nil) + excerptOf(inField)
	}
	whole := e.Line
	e.Cut(excerptSize)
	html := markUp(e.Line, "", e.Matches)
	if !strings.HasPrefix(whole, e.Line) {
		html = "…" + html
	}
	if !strings.HasSuffix(whole, e.Line) {
		html += "…"
	}
	return html
}

// Record returns the whole record, with its matches marked.
func (e eventView) Record() template.HTML { return markUp(e.Line, "", e.Matches) }

// Note says in a few words what sets the event apart from a plain match.
func (e eventView) Note() string {
	var notes []string
	switch e.Kind {
	case event.KindMatch:
		if e.Count > 1 {
			notes = append(notes, "repeated "+humanize.Comma(e.Count)+" times")
		}
	case event.KindThreshold:
		notes = append(notes, "threshold reached: "+humanize.Comma(e.Count))
	case event.KindSummary:
		notes = append(notes, "summary: "+counted(e.Count, "more hit", "more hits"))
	case event.KindAbsent:
		notes = append(notes, "absent: the expected line has not come")
	case event.KindMissing:
		notes = append(notes, "missing: the awaited line did not follow in time")
	case event.KindLookback:
		notes = append(notes, "lookback: a new entry was found "+counted(e.Count, "time", "times")+" in older records")
	case event.KindRecovered:
		// It has a badge.
	default:
		notes = append(notes, e.Kind)
	}
	if p := e.PrecededBy; p != nil {
		notes = append(notes, "after "+counted(p.Count, "hit", "hits")+" of "+p.Rule)
	}
	if e.Truncated {
		notes = append(notes, "truncated")
	}
	if e.Unfinished {
		notes = append(notes, "unfinished")
	}
	return visible(strings.Join(notes, ", "))
}

// Origin says where the record is from, and which lists have its matches.
func (e eventView) Origin() []fact {
	var facts []fact
	add := func(name, value string) {
		next := fact{name, markUp(value, "", nil)}
		if value != "" && !slices.Contains(facts, next) {
			facts = append(facts, next)
		}
	}
	add("source", e.Source)
	add("path", e.Path)
	for _, m := range e.Matches {
		if m.List != "" {
			add("listed", strings.TrimSuffix(m.Pattern+" in "+m.List+": "+m.Note, ": "))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(e.Labels)) {
		add("label", name+"="+e.Labels[name])
	}
	for _, name := range slices.Sorted(maps.Keys(e.Group)) {
		add("group", name+"="+e.Group[name])
	}
	return facts
}

// MarkedFields returns the record's fields by name, with their matches marked.
func (e eventView) MarkedFields() []fact {
	var facts []fact
	for _, name := range slices.Sorted(maps.Keys(e.Fields)) {
		matches := e.Matches
		if name == "" {
			matches = nil // Those with no field are in the line.
		}
		facts = append(facts, fact{visible(name), markUp(e.Fields[name], name, matches)})
	}
	return facts
}
