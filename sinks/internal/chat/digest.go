package chat

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/render"
)

// lastLineRoom is kept free for the line that says how many more there are.
const lastLineRoom = 40

// digest returns one text for many events: how many there are of each title, and
// then as many of them as fit.
func (l layout) digest(events []*event.Event) string {
	counts := countByTitle(events)
	text := l.overview(len(events), counts)
	const gap = "\n\n"
	roomForEach := max(l.limit/6, (l.limit-l.size(text)-lastLineRoom)/len(events)-l.size(gap))

	// If not all fit, one event of each title says more than the first few.
	var leading []*event.Event
	if len(events)*roomForEach > l.limit {
		for _, c := range counts {
			leading = append(leading, c.first)
		}
	}
	shown := map[*event.Event]bool{}
	for _, e := range append(leading, events...) {
		if shown[e] {
			continue
		}
		part := gap + l.describe(e, roomForEach)
		if l.size(text)+l.size(part) > l.limit-lastLineRoom {
			return text + fmt.Sprintf("%s… and %d more", gap, len(events)-len(shown))
		}
		text += part
		shown[e] = true
	}
	return text
}

// overview lists the titles, in at most half of the message.
func (l layout) overview(total int, counts []titleCount) string {
	text := fmt.Sprintf("%d events", total)
	for i, c := range counts {
		line := fmt.Sprintf("\n%d × %s", c.count, l.clip(c.title, l.limit/8))
		if l.size(text)+l.size(line) > l.limit/2-lastLineRoom {
			return text + fmt.Sprintf("\n… and %d more kinds", len(counts)-i)
		}
		text += line
	}
	return text
}

// A titleCount counts the events of a digest that have one title.
type titleCount struct {
	title string
	first *event.Event
	count int
}

// countByTitle counts the events of each title, and puts the most urgent first.
func countByTitle(events []*event.Event) []titleCount {
	var counts []titleCount
	index := map[string]int{}
	for _, e := range events {
		title := render.Title(e)
		if _, ok := index[title]; !ok {
			index[title] = len(counts)
			counts = append(counts, titleCount{title: title, first: e})
		}
		counts[index[title]].count++
	}
	slices.SortStableFunc(counts, func(a, b titleCount) int {
		return cmp.Compare(render.Urgency(b.first.Severity), render.Urgency(a.first.Severity))
	})
	return counts
}
