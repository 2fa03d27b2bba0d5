package chat

import (
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/render"
)

// A layout fits events into the text of one service's message.
type layout struct {
	// limit is the room for the text, as size measures it.
	limit int
	// size must be additive: the size of a text is the sum of its parts'.
	size func(string) int
	// escape makes the service show a text as it is.
	escape func(string) string
}

func asIs(text string) string { return text }

func codeBlock(text string) string { return "```\n" + text + "\n```" }

// linkLine returns a link in Markdown, on a line of its own, or "" for none.
func linkLine(link string) string {
	if link == "" {
		return ""
	}
	return "\n<" + link + ">"
}

func utf16Size(text string) int {
	n := 0
	for _, r := range text {
		n += utf16.RuneLen(r)
	}
	return n
}

// jsonSize is the room that text takes inside a JSON string.
func jsonSize(text string) int { return len(plaintext.AppendJSONString(nil, text)) - len(`""`) }

// compose returns the escaped text of one message.
func (l layout) compose(events []*event.Event) string {
	if len(events) == 1 {
		return l.describe(events[0], l.limit)
	}
	return l.digest(events)
}

// describe returns the text of one event, which fits in room. Every line of log
// text is marked as quoted, so that it cannot pass for a heading.
func (l layout) describe(e *event.Event, room int) string {
	head := l.clip(render.Title(e), room/3) + "\n" + l.clip(plaintext.Visible(gist.Where(e)), room/4)
	if note := render.Note(e); note != "" {
		head += l.clip(" ("+plaintext.Visible(note)+")", room/4)
	}
	if e.Line == "" {
		return strings.TrimSuffix(head, "\n")
	}
	room -= l.size(head)
	if trace, ok := gist.TraceOf(e); ok {
		return head + l.quoteTrace(e, trace, room)
	}
	preceding := gist.Preceding(e)
	whole := l.escape(quoteContext(preceding, e.Before) + quoteLines(hitMark, e.Line) + quoteContext(e.After))
	if l.size(whole) <= room {
		return head + whole
	}
	above := l.quoteClipped(preceding, room/3)
	return head + above + l.quoteHit(e, room-l.size(above))
}

// These marks stand before the line that has hit, and before all other log text.
const (
	hitMark     = "▶ "
	contextMark = "│ "
)

// quoteHit cuts the line around its match, which may stand far into it.
func (l layout) quoteHit(e *event.Event, room int) string {
	short := *e
	for size := room; size > 0; size = size * 3 / 4 {
		short.Cut(size)
		line := quoteLines(hitMark, short.Line)
		if len(short.Line) < len(e.Line) {
			line += " …"
		}
		line = l.escape(line)
		if l.size(line) <= room {
			return line
		}
	}
	return ""
}

// quoteTrace shows the line that has hit, the error and the top frames. Where
// room is short, the context goes first, then the frames, and the error last.
func (l layout) quoteTrace(e *event.Event, trace gist.Trace, room int) string {
	hit := l.quoteHit(trace.Hit, room/2)
	above := l.escape(quoteContext(gist.Preceding(e), e.Before))
	whole := above + hit + l.escape(quoteContext(trace.Details(gist.MaxFrames), e.After))
	if l.size(whole) <= room {
		return whole
	}
	room -= l.size(hit)
	for frames := gist.MaxFrames; frames >= 0; frames-- {
		if details := l.escape(quoteContext(trace.Details(frames))); l.size(details) <= room {
			return hit + details
		}
	}
	return hit + l.quoteClipped([]string{trace.Error}, room)
}

// quoteClipped quotes context, shortened to fit room. It returns "" if none fits.
func (l layout) quoteClipped(records []string, room int) string {
	text := strings.Join(records, "\n")
	for size := min(len(text), room); size > 0; size = size * 3 / 4 {
		if clipped := l.escape(quoteLines(contextMark, gist.Shorten(text, size))); l.size(clipped) <= room {
			return clipped
		}
	}
	return ""
}

func quoteContext(lists ...[]string) string {
	return quoteLines(contextMark, slices.Concat(lists...)...)
}

func quoteLines(mark string, records ...string) string {
	var out []byte
	for _, record := range records {
		for line := range strings.SplitSeq(record, "\n") {
			out = plaintext.AppendVisible(append(append(out, '\n'), mark...), strings.ReplaceAll(line, "\t", "    "))
		}
	}
	return string(out)
}

// clip escapes text, shortened to fit room.
func (l layout) clip(text string, room int) string {
	escaped := l.escape(text)
	for size := min(len(text), room); l.size(escaped) > room && size > 0; size = size * 3 / 4 {
		escaped = l.escape(plaintext.Prefix(text, size) + "…")
	}
	return escaped
}
