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
	"math"
	"os"
	"sync"

	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/rules/logtime"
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
	// NamesWith prints the name of each input that has a selected record.
	NamesWith
	// NamesWithout prints the names of the others.
	NamesWithout
	// Quiet prints nothing, and ends at the first selected record.
	Quiet
)

// needsOneRecord reports whether an input's first selected record is all that matters of it.
func (m Mode) needsOneRecord() bool { return m == NamesWith || m == NamesWithout || m == Quiet }

// Options configure [Run].
type Options struct {
	Set    *rules.Set
	Inputs []Input
	Mode   Mode
	// Invert selects the records that no rule hits. It is not for Events or Summary, nor is MaxCount.
	Invert bool
	// MaxCount, unless it is nil, limits the records that are selected of each input.
	MaxCount *uint64
	// Span leaves out the records that were written at other times.
	Span   logtime.Span
	Layout Layout
	// NoMessages does not report the inputs that cannot be read.
	NoMessages bool
	Threads    int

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
	// limit is the most records that are selected of one input.
	limit    uint64
	host     string
	warnings *Warnings
	// printed hands chunks back to the workers.
	printed chan chunk
}

// Run searches the inputs. It returns an error only if it cannot write, and
// reports the inputs that it cannot read on Stderr.
func Run(opts Options) (Result, error) {
	s := &scan{Options: opts, limit: math.MaxUint64, printed: make(chan chunk, 8*opts.Threads)}
	if opts.MaxCount != nil {
		s.limit = *opts.MaxCount
	}
	if opts.Mode.needsOneRecord() {
		s.limit = min(s.limit, 1)
	}
	s.warnings = NewWarnings(opts.Log, opts.Set)
	s.host, _ = os.Hostname()
	// After a failed write or a quiet hit, workers may be stuck reading. They are left behind.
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
	result, err := newPrinter(s).print(inputs)
	if err != nil || s.Mode == Quiet {
		return result, err
	}
	group.Wait()
	if s.Mode == Summary {
		err = printSummary(s.Stdout, s.Layout.Palette != nil, workers)
	}
	return result, err
}
