package sinks

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/plaintext"
)

// A chat describes a service that people read. Whatever waits for its next
// message goes into that one message, as a digest, so no backlog builds up.
type chat struct {
	every time.Duration
	burst int

	limit  int                 // of a message's text, as size measures it
	size   func(string) int    // additive: the size of a text is the sum of its parts'
	escape func(string) string // makes the service show a text as it is
	body   func(text string, events []*Event) ([]byte, error)
}

func (w *webhook) useChat(c chat) {
	w.limits = Limits{Events: 20_000, Bytes: 16 << 20, Every: c.every, Burst: max(1, c.burst)}
	w.body = func(batch []Encoded) ([]byte, int, error) {
		events, err := decodeAll(batch)
		if err != nil {
			return nil, 0, err
		}
		body, err := c.body(c.compose(events), events)
		return body, len(batch), err
	}
}

func asIs(text string) string { return text }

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
func (c chat) compose(events []*Event) string {
	if len(events) == 1 {
		return c.describe(events[0], c.limit)
	}
	const reserve = 40 // for the last line
	text := fmt.Sprintf("%d events", len(events))
	add := func(part string, limit int) bool {
		fits := c.size(text)+c.size(part) <= limit-reserve
		if fits {
			text += part
		}
		return fits
	}
	tallies := tally(events)
	for i, t := range tallies {
		if !add(fmt.Sprintf("\n%d × %s", t.count, c.clip(t.title, c.limit/8)), c.limit/2) {
			text += fmt.Sprintf("\n… and %d more kinds", len(tallies)-i)
			break
		}
	}
	// If not all fit, one event of each kind says more than the first few.
	room := max(c.limit/6, (c.limit-c.size(text)-reserve)/len(events)-c.size("\n\n"))
	var chosen []*Event
	for _, t := range tallies {
		chosen = append(chosen, t.first)
	}
	if len(events)*room <= c.limit {
		chosen = nil
	}
	shown := map[*Event]bool{}
	for _, e := range append(chosen, events...) {
		if shown[e] {
			continue
		}
		if !add("\n\n"+c.describe(e, room), c.limit) {
			return text + fmt.Sprintf("\n\n… and %d more", len(events)-len(shown))
		}
		shown[e] = true
	}
	return text
}

// describe returns one event in at most room. Every line of log text is marked
// as quoted, so that it cannot pass for a heading.
func (c chat) describe(e *Event, room int) string {
	head := c.clip(titleOf(e), room/3) + "\n" + c.clip(plaintext.Visible(whereOf(e)), room/4)
	if note := noteOf(e, false); note != "" {
		head += c.clip(" ("+plaintext.Visible(note)+")", room/4)
	}
	if e.Line == "" {
		return strings.TrimSuffix(head, "\n")
	}
	room -= c.size(head)
	short := *e
	if whole := c.escape(quoteLines("│ ", e.Before...) + quoteLines("▶ ", e.Line) + quoteLines("│ ", e.After...)); c.size(whole) <= room {
		return head + whole
	}
	// Cut around the match, which may stand far into the line.
	for size := room; size > 0; size = size * 3 / 4 {
		short.Cut(size)
		line := quoteLines("▶ ", short.Line)
		if len(short.Line) < len(e.Line) {
			line += " …"
		}
		if line = c.escape(line); c.size(line) <= room {
			return head + line
		}
	}
	return head
}

func quoteLines(mark string, records ...string) string {
	var out []byte
	for _, record := range records {
		for line := range strings.SplitSeq(record, "\n") {
			out = AppendVisible(append(append(out, '\n'), mark...), strings.ReplaceAll(line, "\t", "    "))
		}
	}
	return string(out)
}

// clip escapes text, shortened to fit room.
func (c chat) clip(text string, room int) string {
	escaped := c.escape(text)
	for size := min(len(text), room); c.size(escaped) > room && size > 0; size = size * 3 / 4 {
		escaped = c.escape(plaintext.Prefix(text, size) + "…")
	}
	return escaped
}

func titleOf(e *Event) string {
	title := fmt.Sprintf("[%s] %s on %s", e.Severity, e.Rule, e.Host)
	if e.Kind == KindAbsent || e.Kind == KindRecovered || e.Kind == KindTest {
		title += ": " + e.Kind
	}
	return plaintext.Visible(title)
}

// urgency ranks severities from 0 to 3.
func urgency(severity string) int {
	return max(0, slices.Index([]string{configs.SeverityInfo, configs.SeverityWarning, configs.SeverityError, configs.SeverityCritical}, severity))
}

// A kindCount is the events of a digest that have one title.
type kindCount struct {
	title string
	first *Event
	count int
}

// tally counts events by title, the most urgent first.
func tally(events []*Event) []kindCount {
	var counts []kindCount
	index := map[string]int{}
	for _, e := range events {
		title := titleOf(e)
		if _, ok := index[title]; !ok {
			index[title] = len(counts)
			counts = append(counts, kindCount{title: title, first: e})
		}
		counts[index[title]].count++
	}
	slices.SortStableFunc(counts, func(a, b kindCount) int {
		return cmp.Compare(urgency(b.first.Severity), urgency(a.first.Severity))
	})
	return counts
}
