// Package scan reads files once and prints their hits, in the order of the
// input. It uses the same reader and the same rules as the daemon.
//
// Files, and parts of large ones, are jobs for a few workers. Each job has a
// channel for its output, and the printer drains those in order.
package scan

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher"
)

// A Mode is what a scan prints.
type Mode int

// The modes.
const (
	Lines Mode = iota
	Count
	Events
	Summary
)

// Options configure [Run].
type Options struct {
	Set    *rules.Set
	Inputs []Input
	Mode   Mode
	// Invert selects the records that no rule hits, in Lines and Count.
	Invert bool
	// Names puts the path in front of each line or count.
	Names   bool
	Threads int

	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Log            *slog.Logger
}

// A Result is what the exit status is made of.
type Result struct {
	Selected uint64
	// Failed is set if some input could not be read to its end.
	Failed bool
}

type job struct {
	input *Input
	part  watcher.Part
	out   chan []byte
	// These are set before out is closed.
	selected uint64
	err      error
}

// An opening is the jobs of one input.
type opening struct {
	input *Input
	file  *os.File // nil for standard input
	jobs  chan *job
	err   error
}

type scan struct {
	Options
	printer sinks.Printer
	host    string
	warned  atomic.Bool // of invalid UTF-8
}

// Run returns an error only if it cannot write. It reports others on Stderr.
func Run(opts Options) (Result, error) {
	s := &scan{Options: opts, printer: sinks.NewPrinter(opts.Stdout, "raw")}
	s.host, _ = os.Hostname()
	// After a failed write, workers may be stuck reading. They are left behind.
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	openings, jobs := make(chan *opening, 2*s.Threads), make(chan *job)
	go s.dispatch(ctx, openings, jobs)
	var group sync.WaitGroup
	workers := make([]*worker, s.Threads)
	for i := range workers {
		workers[i] = newWorker(s)
		group.Go(func() { workers[i].run(ctx, jobs) })
	}
	result, err := s.print(openings)
	if err != nil {
		return result, err
	}
	if group.Wait(); s.Mode == Summary {
		err = printSummary(s.Stdout, s.printer, workers)
	}
	return result, err
}

func send[T any](ctx context.Context, c chan<- T, value T) bool {
	select {
	case c <- value:
		return true
	case <-ctx.Done():
		return false
	}
}

func (s *scan) dispatch(ctx context.Context, openings chan<- *opening, jobs chan<- *job) {
	defer close(openings)
	defer close(jobs)
	split := s.Threads > 1 && (s.Mode != Events || !s.Set.HasContext())
	for i := range s.Inputs {
		in := &s.Inputs[i]
		o, r := &opening{input: in, jobs: make(chan *job, 2*s.Threads), err: in.Err}, s.Stdin
		if in.Path != StdinPath && o.err == nil {
			o.file, o.err = os.Open(in.Path)
			r = o.file
		}
		if !send(ctx, openings, o) {
			return
		}
		if o.err == nil {
			for part := range watcher.Parts(r, in.Path, in.Sources, split) {
				j := &job{input: in, part: part, out: make(chan []byte, 16)}
				if !send(ctx, o.jobs, j) || !send(ctx, jobs, j) {
					return
				}
			}
		}
		close(o.jobs)
	}
}

func (s *scan) print(openings <-chan *opening) (result Result, err error) {
	bar := newProgress(s.Stderr, s.Inputs)
	defer bar.stop()
	for o := range openings {
		var selected uint64
		opened := o.err == nil
		for j := range o.jobs {
			if err := s.drain(j, o, bar); err != nil {
				return result, err
			}
			if selected += j.selected; o.err == nil {
				o.err = j.err
			}
		}
		if bar.finished(o.input); o.file != nil {
			_ = o.file.Close()
		}
		if result.Selected += selected; s.Mode == Count && opened {
			bar.clear()
			if _, err := s.Stdout.Write(fmt.Appendf(s.appendName(nil, o.input), "%d\n", selected)); err != nil {
				return result, err
			}
		}
		if o.err != nil {
			if pathErr, ok := errors.AsType[*fs.PathError](o.err); ok {
				o.err = pathErr.Err
			}
			bar.clear()
			result.Failed = true
			_, _ = fmt.Fprintf(s.Stderr, "logkarp: %s: %v\n", sinks.AppendVisible(nil, o.input.Path), o.err)
		}
	}
	return result, nil
}

// drain prints a job's output as it comes.
func (s *scan) drain(j *job, o *opening, bar *progress) error {
	for {
		select {
		case out, ok := <-j.out:
			if !ok {
				bar.reached(j.part.Offset())
				return nil
			}
			if s.printer.Terminal {
				bar.clear()
			}
			if _, err := s.Stdout.Write(out); err != nil {
				return err
			}
		case <-bar.tick:
			if o.file != nil {
				at, _ := o.file.Seek(0, io.SeekCurrent) // of an archive, too
				bar.reached(at)
			}
			bar.draw(time.Now())
		}
	}
}

func (s *scan) appendName(dst []byte, in *Input) []byte {
	switch {
	case !s.Names:
		return dst
	case s.printer.Terminal:
		return append(sinks.AppendVisible(dst, in.Path), ':')
	default:
		return append(append(dst, in.Path...), ':')
	}
}
