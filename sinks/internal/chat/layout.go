package chat

import (
	"strings"
	"unicode/utf16"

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
	head := l.clip(render.Title(e), room/3) + "\n" + l.clip(plaintext.Visible(render.Where(e)), room/4)
	if note := render.Note(e); note != "" {
		head += l.clip(" ("+plaintext.Visible(note)+")", room/4)
	}
	if e.Line == "" {
		return strings.TrimSuffix(head, "\n")
	}
	room -= l.size(head)
	whole := l.escape(quoteLines("│ ", e.Before...) + quoteLines("▶ ", e.Line) + quoteLines("│ ", e.After...))
	if l.size(whole) <= room {
		return head + whole
	}
	// The line is cut around its match, which may stand far into it.
	short := *e
	for size := room; size > 0; size = size * 3 / 4 {
		short.Cut(size)
		line := quoteLines("▶ ", short.Line)
		if len(short.Line) < len(e.Line) {
			line += " …"
		}
		line = l.escape(line)
		if l.size(line) <= room {
			return head + line
		}
	}
	return head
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
