package scan

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks"
)

const (
	topPatterns = 10
	barWidth    = 30
	nameWidth   = 40
)

// A tally counts the records that each rule hit, and those that had each pattern.
type tally struct{ rules, patterns map[string]uint64 }

func newTally() tally { return tally{rules: map[string]uint64{}, patterns: map[string]uint64{}} }

// add counts the events of one record.
func (t tally) add(events []*sinks.Event) {
	var patterns []string
	for _, e := range events {
		t.rules[e.Rule]++
		for _, m := range e.Matches {
			patterns = append(patterns, m.Pattern)
		}
	}
	slices.Sort(patterns)
	for _, pattern := range slices.Compact(patterns) {
		t.patterns[pattern]++
	}
}

func printSummary(w io.Writer, color bool, workers []*worker) error {
	total := newTally()
	for _, worker := range workers {
		for name, n := range worker.tally.rules {
			total.rules[name] += n
		}
		for name, n := range worker.tally.patterns {
			total.patterns[name] += n
		}
	}
	text := "No hits.\n"
	if len(total.rules) > 0 {
		text = chart("Hits by rule", total.rules, len(total.rules), color) + "\n" +
			chart("Top patterns", total.patterns, topPatterns, color)
	}
	_, err := io.WriteString(w, text)
	return err
}

// chart draws a bar for each of the highest counts, in at most so many rows.
func chart(title string, counts map[string]uint64, rows int, color bool) string {
	names := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b)) })
	labels := make([]string, min(rows, len(names)))
	width := 0
	for i := range labels {
		labels[i] = LabelOf(names[i])
		width = max(width, utf8.RuneCountInString(labels[i]))
	}
	var out strings.Builder
	out.WriteString(title + "\n")
	for i, label := range labels {
		n := counts[names[i]]
		most := counts[names[0]]
		bar := strings.Repeat("█", int(max(1, n*barWidth/most)))
		if color {
			bar = "\x1b[36m" + bar + "\x1b[0m"
		}
		fmt.Fprintf(&out, "  %-*s  %*s  %s\n", width, label, len(humanize.Comma(int64(most))), humanize.Comma(int64(n)), bar)
	}
	if more := len(names) - len(labels); more > 0 {
		fmt.Fprintf(&out, "  and %d more\n", more)
	}
	return out.String()
}

// LabelOf makes a name safe to print, and short enough for a chart.
func LabelOf(name string) string {
	label := string(plaintext.AppendVisible(nil, name))
	if utf8.RuneCountInString(label) > nameWidth {
		return string([]rune(label)[:nameWidth-1]) + "…"
	}
	return label
}
