package email

import (
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/render"
)

const (
	maxPlace = 200
	maxNote  = 600
	// maxHit bounds a record, and maxContext each line beside it.
	maxHit     = 4 << 10
	maxContext = 500
)

// An entry shows one event.
type entry struct {
	Time, Place, Note string
	// Host is empty if the heading names the only one.
	Host  string
	Lines []line
	Link  string
}

// A line is one line of log text. Only a hit may have a Match.
type line struct {
	IsHit              bool
	Start, Match, Rest string
}

// newEntry shows an event in about room bytes. The context goes first, and then
// the record is cut around its match.
func newEntry(e *event.Event, room int, namesHost bool) entry {
	shown := entry{Time: e.Time.UTC().Format(render.TimeLayout), Place: clip(gist.Where(e), maxPlace), Note: clip(render.Note(e), maxNote)}
	if namesHost {
		shown.Host = clip(e.Host, maxName)
	}
	hit := e
	var details []string
	if trace, ok := gist.TraceOf(e); ok {
		hit = trace.Hit
		details = trace.Details(gist.MaxFrames)
	}
	preceding := contextLines(gist.Preceding(e))
	shown.Lines = slices.Concat(preceding, contextLines(e.Before), hitLines(hit, maxHit), contextLines(details), contextLines(e.After))
	const leastHit = 64
	for size := maxHit; shown.size() > room && size >= leastHit; size /= 2 {
		shown.Lines = slices.Concat(preceding, hitLines(hit, size), contextLines(details))
	}
	return shown
}

// size is about the room that the entry takes as HTML.
func (e entry) size() int {
	size := entryMarkup + htmlSize(e.Time+e.Host+e.Place+e.Note+e.Link)
	for _, l := range e.Lines {
		size += lineMarkup + htmlSize(l.Start) + htmlSize(l.Match) + htmlSize(l.Rest)
	}
	return size
}

// hitLines cuts a record to size bytes around its first match, and marks that match.
func hitLines(e *event.Event, size int) []line {
	if e.Line == "" {
		return nil
	}
	short := *e
	short.Cut(size)
	var match event.Match
	if i := slices.IndexFunc(short.Matches, func(m event.Match) bool { return m.Field == "" }); i >= 0 {
		match = short.Matches[i]
	}
	var lines []line
	offset := 0
	for text := range strings.SplitSeq(short.Line, "\n") {
		start := min(max(match.Start-offset, 0), len(text))
		end := min(max(match.End-offset, start), len(text))
		lines = append(lines, line{IsHit: true, Start: visible(text[:start]), Match: visible(text[start:end]), Rest: visible(text[end:])})
		offset += len(text) + len("\n")
	}
	if len(short.Line) < len(e.Line) {
		lines[len(lines)-1].Rest += " …"
	}
	return lines
}

func contextLines(records []string) []line {
	var lines []line
	for _, record := range records {
		for text := range strings.SplitSeq(gist.Shorten(record, maxContext), "\n") {
			lines = append(lines, line{Start: visible(text)})
		}
	}
	return lines
}

func visible(text string) string { return plaintext.Visible(strings.ReplaceAll(text, "\t", "    ")) }
