package replay

import (
	"bufio"
	"fmt"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/internal/scan"
	"github.com/logkarp/logkarp/sinks"
)

// An output prints events, or what the mode makes of them.
type output struct {
	mode    scan.Mode
	w       *bufio.Writer
	printer sinks.Printer
	chart   *chart
	count   uint64
	// err is the first error of a write.
	err error
}

func newOutput(opts Options, w *bufio.Writer) *output {
	format := configs.FormatText
	if opts.Mode == scan.Events {
		format = configs.FormatJSON
	}
	printer := sinks.NewPrinter(opts.Stdout, format)
	printer.Color = opts.Color
	return &output{mode: opts.Mode, w: w, printer: printer, chart: newChart(opts.Set.Rules())}
}

func (o *output) add(e *sinks.Event) {
	o.count++
	switch o.mode {
	case scan.Summary:
		o.chart.add(e)
	case scan.Lines, scan.Events:
		_, o.err = o.w.Write(o.printer.Append(o.w.AvailableBuffer(), e))
	default:
	}
}

// finish prints what needs all events. span is the time that the logs cover.
func (o *output) finish(span logtime.Span) error {
	// The writer keeps its first error, and Flush returns it.
	switch o.mode {
	case scan.Summary:
		_, _ = o.w.WriteString(o.chart.draw(span, o.printer.Color))
	case scan.Count:
		_, _ = fmt.Fprintln(o.w, o.count)
	default:
	}
	return o.w.Flush()
}
