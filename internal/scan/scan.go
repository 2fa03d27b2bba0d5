// Package scan reads files once and prints their hits, in the order of the
// input. It uses the same reader and the same rules as the daemon.
//
// Files, and parts of large ones, are jobs for a few workers. Each job has a
// channel for its output, and the printer drains those in order.
package scan

import (
	"context"
	"io"
	"log/slog"
	"os"
	"sync"

	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/sinks"
)

// A Mode is what a scan prints.
type Mode int

const (
	// Lines prints each selected record.
	Lines Mode = iota
	// Count prints the number of selected records in each input.
	Count
	// Events prints an event for each hit, as a line of JSON.
	Events
	// Summary prints charts of the hits by rule and by pattern.
	Summary
)

// Options configure [Run].
type Options struct {
	Set    *rules.Set
	Inputs []Input
	Mode   Mode
	// Invert selects the records that no rule hits, in Lines and Count.
	Invert bool
	// Span leaves out the records that were written at other times.
	Span logtime.Span
	// Names puts the path in front of each line or count.
	Names   bool
	Threads int

	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Log            *slog.Logger
}

// A Result is what the exit status is made of.
type Result struct {
	// Selected counts the selected records, or in the mode Events the events.
	Selected uint64
	// Failed is set if some input could not be read to its end.
	Failed bool
}

// A scan is what the dispatcher, the workers and the printer share.
type scan struct {
	Options
	printer  sinks.Printer
	host     string
	warnings Warnings
	// printed hands buffers of output back to the workers.
	printed chan []byte
}

// Run searches the inputs. It returns an error only if it cannot write, and
// reports the inputs that it cannot read on Stderr.
func Run(opts Options) (Result, error) {
	s := &scan{Options: opts, printer: sinks.NewPrinter(opts.Stdout, "raw"), printed: make(chan []byte, 8*opts.Threads)}
	s.warnings.Log = opts.Log
	s.host, _ = os.Hostname()
	// After a failed write, workers may be stuck reading. They are left behind.
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	inputs := make(chan *openInput, 2*s.Threads)
	jobs := make(chan *job)
	go s.dispatch(ctx, inputs, jobs)
	var group sync.WaitGroup
	workers := make([]*worker, s.Threads)
	for i := range workers {
		workers[i] = newWorker(s)
		group.Go(func() { workers[i].run(ctx, jobs) })
	}
	result, err := s.print(inputs)
	if err != nil {
		return result, err
	}
	group.Wait()
	if s.Mode == Summary {
		err = printSummary(s.Stdout, s.printer, workers)
	}
	return result, err
}
