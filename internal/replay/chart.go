package replay

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/internal/scan"
	"github.com/logkarp/logkarp/sinks"
)

const (
	maxColumns = 48
	day        = 24 * time.Hour
)

// A chart draws each rule's alerts over time, as one row of bars.
type chart struct {
	// rules names those that can send, in the order of the config.
	rules []string
	// times has, for each rule, the Unix time of each of its events.
	times map[string][]int64
}

func newChart(rules []schema.Rule) *chart {
	c := &chart{times: map[string][]int64{}}
	for i := range rules {
		if !rules[i].Silent {
			c.rules = append(c.rules, rules[i].Name)
		}
	}
	return c
}

func (c *chart) add(e *sinks.Event) { c.times[e.Rule] = append(c.times[e.Rule], e.Time.Unix()) }

// An axis divides time into columns.
type axis struct {
	start   time.Time
	step    time.Duration
	columns int
}

// axisFor takes the shortest round step with which a span fits.
func axisFor(span logtime.Span) axis {
	steps := []time.Duration{
		time.Second, 5 * time.Second, 15 * time.Second, time.Minute, 5 * time.Minute, 15 * time.Minute, 30 * time.Minute,
		time.Hour, 2 * time.Hour, 4 * time.Hour, 6 * time.Hour, 12 * time.Hour, day, 2 * day, 7 * day, 30 * day, 365 * day, 3650 * day,
	}
	var a axis
	for _, a.step = range steps {
		a.start = span.Since.Truncate(a.step)
		a.columns = int(span.Until.Sub(a.start)/a.step) + 1
		if a.columns <= maxColumns {
			break
		}
	}
	return a
}

// counts returns the number of times in each column. A summary that is due after the logs end is in the last.
func (a axis) counts(times []int64) []int {
	counts := make([]int, a.columns)
	for _, at := range times {
		column := (at - a.start.Unix()) / int64(a.step/time.Second)
		counts[max(0, min(int(column), a.columns-1))]++
	}
	return counts
}

func (a axis) stepName() string {
	for _, unit := range []struct {
		name string
		size time.Duration
	}{{"d", day}, {"h", time.Hour}, {"m", time.Minute}} {
		if a.step >= unit.size {
			return fmt.Sprint(int(a.step/unit.size), unit.name)
		}
	}
	return a.step.String()
}

// columnName names the column that starts at a time.
func (a axis) columnName(start time.Time) string {
	if a.step >= day {
		return start.UTC().Format(time.DateOnly)
	}
	return start.UTC().Format("Jan 2 15:04")
}

func (c *chart) draw(span logtime.Span, color bool) string {
	if len(c.times) == 0 {
		return "No alerts.\n"
	}
	a := axisFor(span)
	var busy, quiet []string
	nameWidth, countWidth := 0, 0
	for _, rule := range c.rules {
		if len(c.times[rule]) == 0 {
			quiet = append(quiet, scan.LabelOf(rule))
			continue
		}
		busy = append(busy, rule)
		nameWidth = max(nameWidth, utf8.RuneCountInString(scan.LabelOf(rule)))
		countWidth = max(countWidth, len(humanize.Comma(int64(len(c.times[rule])))))
	}
	var out strings.Builder
	fmt.Fprintf(&out, "Alerts from %s to %s UTC, %s to a column\n", span.Since.UTC().Format(time.DateTime), span.Until.UTC().Format(time.DateTime), a.stepName())
	for _, rule := range busy {
		counts := a.counts(c.times[rule])
		most := slices.Max(counts)
		peak := a.start.Add(time.Duration(slices.Index(counts, most)) * a.step)
		fmt.Fprintf(&out, "  %-*s  %*s  %s  most: %d at %s\n", nameWidth, scan.LabelOf(rule), countWidth, humanize.Comma(int64(len(c.times[rule]))),
			bars(counts, color), most, a.columnName(peak))
	}
	if len(quiet) > 0 {
		fmt.Fprintf(&out, "No alerts from %s.\n", strings.Join(quiet, ", "))
	}
	return out.String()
}

// bars draws one bar for each count. The highest is full, and none is a dot.
func bars(counts []int, color bool) string {
	heights := []rune("·▁▂▃▄▅▆▇█")
	most := slices.Max(counts)
	row := make([]rune, len(counts))
	for i, n := range counts {
		row[i] = heights[(n*(len(heights)-1)+most-1)/most]
	}
	if color {
		return "\x1b[36m" + string(row) + "\x1b[0m"
	}
	return string(row)
}
