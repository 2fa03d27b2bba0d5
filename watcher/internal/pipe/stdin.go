package pipe

import (
	"context"
	"io"
	"log/slog"
	"sync"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Stdin has one reading goroutine for the life of the watcher, whatever reloads
// do to its source. A read of standard input cannot be interrupted, so that
// goroutine may outlive Close.
type Stdin struct {
	input  io.Reader
	chunks chan chunk
	// framer is nil before the first read, and after the end.
	framer *frame.Framer

	// Each feed may try to start the reading and to report its end. Only the first does.
	start, end sync.Once
	// ended is closed after the last batch has been received.
	ended chan struct{}
	// abandon is closed when nobody takes chunks any more.
	abandon chan struct{}
}

// NewStdin returns a reader of input, which does not read before it has a feed.
func NewStdin(input io.Reader) *Stdin {
	return &Stdin{input: input, chunks: make(chan chunk), ended: make(chan struct{}), abandon: make(chan struct{})}
}

// Ended is closed when the input has ended, and all of it has been received.
func (in *Stdin) Ended() <-chan struct{} { return in.ended }

// NewFeed is the [feed.Constructor] of standard input.
func (in *Stdin) NewFeed(host *feed.Host, source configs.Source, _ feed.Reload) (feed.Feed, error) {
	return stdinFeed{in: in, host: host, source: source}, nil
}

// Close passes on what is left of the input, once no feed runs any more.
func (in *Stdin) Close(handle func(record.Batch)) {
	if in.framer != nil {
		handle(lastBatch(in.framer))
	}
	close(in.abandon)
}

func (in *Stdin) read(log *slog.Logger) {
	defer close(in.chunks)
	if err := readChunks(in.input, in.chunks, in.abandon); err != nil {
		log.Error("cannot read standard input", "error", err)
	}
	select {
	case in.chunks <- nil: // The last line is complete.
	case <-in.abandon:
	}
}

// A stdinFeed is standard input under one version of its source.
type stdinFeed struct {
	in     *Stdin
	host   *feed.Host
	source configs.Source
}

func (stdinFeed) Open() record.Batch { return record.Batch{} }

func (stdinFeed) Discard() {}

func (f stdinFeed) Run(ctx context.Context) {
	in := f.in
	in.start.Do(func() { go in.read(f.host.Log) })
	in.framer = framerAfter(in.framer, "-", f.source)
	pump(f.host, in.framer, in.chunks, ctx.Done())
	if ctx.Err() == nil {
		f.host.Send(lastBatch(in.framer))
		in.framer = nil
		in.end.Do(func() { close(in.ended) })
	}
}
