package scan

import (
	"context"
	"io"
	"os"
	"strings"
	"sync/atomic"

	"github.com/logkarp/logkarp/watcher"
)

// A job is one part of an input, for one worker to search.
type job struct {
	input *Input
	part  watcher.Part
	// out carries what is to be printed.
	out chan chunk
	// settled is shared by the jobs of an input. It is set once no more of that has to be read.
	settled *atomic.Bool
	// These are set before out is closed.
	selected uint64
	lines    int64
	err      error
}

// An openInput is an input whose jobs are being handed out.
type openInput struct {
	input *Input
	// file is nil for standard input, and for a file that could not be opened.
	file *os.File
	jobs chan *job
	err  error
}

// dispatch opens one input after another. It gives each job to a worker, and to
// the printer, which so learns their order.
func (s *scan) dispatch(ctx context.Context, inputs chan<- *openInput, jobs chan<- *job) {
	defer close(inputs)
	defer close(jobs)
	for i := range s.Inputs {
		in := &s.Inputs[i]
		opened, content := s.open(in)
		if !send(ctx, inputs, opened) {
			return
		}
		if opened.err == nil {
			settled := new(atomic.Bool)
			for part := range watcher.Parts(content, in.Path, in.Sources, s.splitsFiles()) {
				if settled.Load() {
					break
				}
				j := &job{input: in, part: part, out: make(chan chunk, 16), settled: settled}
				if !send(ctx, opened.jobs, j) || !send(ctx, jobs, j) {
					return
				}
			}
		}
		close(opened.jobs)
	}
}

// splitsFiles reports whether the parts of a file can be searched at the same time.
// They cannot if one needs the last lines of the part before it, or its count.
func (s *scan) splitsFiles() bool {
	hasContext := s.Mode == Events && s.Set.HasContext() || s.Mode == Lines && s.Layout.Context != nil
	return s.Threads > 1 && !hasContext && (s.MaxCount == nil || s.Mode.needsOneRecord())
}

func (s *scan) open(in *Input) (*openInput, io.Reader) {
	opened := &openInput{input: in, jobs: make(chan *job, 2*s.Threads), err: in.Err}
	if in.Err != nil {
		return opened, nil
	}
	if in.Path == StdinPath {
		stdin := s.Stdin
		s.Stdin = strings.NewReader("") // If it is named again, it has been read to its end.
		return opened, stdin
	}
	opened.file, opened.err = os.Open(in.Path)
	return opened, opened.file
}

// send returns false if ctx ends before the value is taken.
func send[T any](ctx context.Context, c chan<- T, value T) bool {
	select {
	case c <- value:
		return true
	case <-ctx.Done():
		return false
	}
}
