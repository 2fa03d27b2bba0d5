package command

import (
	"context"
	"io"
	"os"
	"sync"
)

// pipes serves the daemon's ends of the programs' pipes. A pipe may outlast its
// program: a child in the background would die of SIGPIPE if nobody read from it.
type pipes struct {
	open    context.Context
	cancel  context.CancelFunc
	serving sync.WaitGroup
}

func newPipes() *pipes {
	open, cancel := context.WithCancel(context.Background())
	return &pipes{open: open, cancel: cancel}
}

// feed returns a pipe from which input can be read. The caller closes it.
func (p *pipes) feed(input []byte) (*os.File, error) {
	theirs, ours, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	p.serve(ours, func() {
		_, _ = ours.Write(input) // A program need not read it.
	})
	return theirs, nil
}

// collect returns a pipe that leads to output, which is closed at the pipe's end.
// The caller closes the pipe.
func (p *pipes) collect(output io.WriteCloser) (*os.File, error) {
	ours, theirs, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	p.serve(ours, func() {
		defer output.Close()
		_, _ = io.Copy(output, ours) // It fails only when the sink is closed.
	})
	return theirs, nil
}

// serve runs work in a goroutine, and closes the pipe when that ends, or to end it.
func (p *pipes) serve(pipe *os.File, work func()) {
	p.serving.Go(func() {
		defer pipe.Close()
		stop := context.AfterFunc(p.open, func() { _ = pipe.Close() })
		defer stop()
		work()
	})
}

func (p *pipes) close() {
	p.cancel()
	p.serving.Wait()
}
