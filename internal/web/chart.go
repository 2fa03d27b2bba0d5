package web

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/internal/history"
)

// A percent is a length in the chart, which stretches with the window.
type percent float64

func (p percent) String() string { return fmt.Sprintf("%.2f%%", float64(p)) }

const (
	// barShare is how much of its column a bar fills.
	barShare = 0.78
	// minHeight keeps one critical event in sight beside thousands of others.
	minHeight percent = 3
)

// A chart is a tally, laid out as stacked bars.
type chart struct {
	Totals []total
	// Top and Middle label the lines of the scale.
	Top, Middle           string
	ColumnWidth, BarWidth percent
	// Bars has none for a time with no events.
	Bars  []bar
	Ticks []tick
	Hosts []string

	// end is a position up to which all events are counted.
	end history.Position
}

type total struct {
	Severity string
	Count    int64
}

type bar struct {
	ColumnX, X percent
	Start      time.Time
	// Counts says in words what the blocks show.
	Counts   string
	Address  string
	IsChosen bool
	Blocks   []block
}

// A block is the part of a bar for one severity. The gravest is at the bottom.
type block struct {
	Severity  string
	Y, Height percent
}

type tick struct {
	X     percent
	Label stamp
	// IsMinor is true of every other one, for which a phone has no room.
	IsMinor bool
}

func newChart(t *tally, v view) *chart {
	var totals bySeverity
	var highest int64
	for _, counts := range t.bars {
		highest = max(highest, counts.sum())
		for rank, n := range counts {
			totals[rank] += n
		}
	}
	top := roundUp(highest)
	c := &chart{Top: shortNumber(top), Middle: shortNumber(top / 2), Hosts: slices.Sorted(maps.Keys(t.hosts)), end: t.end}
	c.ColumnWidth = 100 / percent(len(t.bars))
	c.BarWidth = c.ColumnWidth * barShare
	for rank, severity := range severities() {
		c.Totals = append(c.Totals, total{severity, totals[rank]})
	}
	for i, counts := range t.bars {
		start := t.start.Add(time.Duration(i) * v.Span.bar)
		x := percent(i) * c.ColumnWidth
		c.addTick(x, start, v.Span)
		if counts.sum() > 0 {
			b := bar{ColumnX: x, X: x + (c.ColumnWidth-c.BarWidth)/2, Start: start, Address: v.during(start), IsChosen: start.Equal(v.At)}
			b.stack(counts, top)
			c.Bars = append(c.Bars, b)
		}
	}
	return c
}

// addTick labels a bar that starts at a round time, unless the label would stick out.
func (c *chart) addTick(x percent, start time.Time, s span) {
	const margin = 4
	if !start.Truncate(s.tick).Equal(start) || x < margin || x > 100-margin {
		return
	}
	format := "clock"
	if s.length > day {
		format = "minute"
	}
	c.Ticks = append(c.Ticks, tick{X: x, Label: newStamp(format, start), IsMinor: len(c.Ticks)%2 == 1})
}

func (b *bar) stack(counts bySeverity, top int64) {
	var words []string
	y := percent(100)
	for rank, severity := range severities() {
		if counts[rank] == 0 {
			continue
		}
		height := max(minHeight, 100*percent(counts[rank])/percent(top))
		y -= height
		b.Blocks = append(b.Blocks, block{Severity: severity, Y: y, Height: height})
		words = append(words, humanize.Comma(counts[rank])+" "+severity)
	}
	b.Counts = strings.Join(words, ", ")
}

// roundUp returns the top of a scale for n: a round number with a whole half.
func roundUp(n int64) int64 {
	for scale := int64(1); ; scale *= 10 {
		for _, step := range []int64{2, 3, 4, 6, 8, 10, 12, 16} {
			top := step * scale
			if top >= n && top%2 == 0 {
				return top
			}
		}
	}
}

// shortNumber writes 4000 as "4k".
func shortNumber(n int64) string {
	return strings.ReplaceAll(humanize.SIWithDigits(float64(n), 1, ""), " ", "")
}
