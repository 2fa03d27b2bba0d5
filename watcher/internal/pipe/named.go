package pipe

import (
	"context"
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/frame"
)

// A Named reads a named pipe, from one writer after another, on a goroutine of its own.
type Named struct {
	Path    string
	Sources []configs.Source

	runner *feed.Runner
	framer *frame.Framer
	// replaced is set if another reader of the same pipe goes on with the framer.
	replaced atomic.Bool
}

// Start begins to read the open pipe, once its previous reader has ended. That
// may be nil. The pipe is closed when reading stops.
func (p *Named) Start(host *feed.Host, group *sync.WaitGroup, pipe *os.File, previous *Named) {
	p.runner = feed.Start(group, func(ctx context.Context) {
		p.framer = framerAfter(previous.handOver(), p.Path, p.Sources...)
		chunks := make(chan chunk)
		go p.readWriters(ctx, pipe, chunks)
		pump(host, p.framer, chunks, nil)
		if !p.replaced.Load() {
			host.Send(lastBatch(p.framer))
		}
	})
}

// Stop tells the reader to end.
func (p *Named) Stop() { p.runner.Stop() }

// handOver stops a reader, and returns its framer.
func (p *Named) handOver() *frame.Framer {
	if p == nil {
		return nil
	}
	p.replaced.Store(true)
	p.Stop()
	<-p.runner.Done
	return p.framer
}

// readWriters reads until ctx ends. It sends an empty chunk each time that the
// last writer has closed the pipe.
func (p *Named) readWriters(ctx context.Context, pipe *os.File, chunks chan<- chunk) {
	defer close(chunks)
	defer context.AfterFunc(ctx, func() { _ = pipe.SetReadDeadline(time.Now()) })()
	defer pipe.Close()
	for awaitData(pipe) == nil && ctx.Err() == nil {
		p.readUntilClosed(pipe, chunks)
		if ctx.Err() == nil {
			chunks <- nil
		}
	}
}

// readUntilClosed reads until no writer is left, or the pipe's deadline has come.
// The block reader takes over if the tail library cannot go on.
func (p *Named) readUntilClosed(pipe *os.File, chunks chan<- chunk) {
	if p.Sources[0].Reader != configs.ReaderBlock {
		if err := tailPipe(pipe, chunks); err == nil {
			return
		}
	}
	_ = readChunks(pipe, chunks, nil) // The only error is the deadline.
}

// awaitData waits until the pipe has something to read. Our end stays open all
// the while, so a writer neither blocks nor gets a broken pipe.
func awaitData(pipe *os.File) error {
	raw, err := pipe.SyscallConn()
	if err != nil {
		return err
	}
	return raw.Read(func(fd uintptr) bool {
		for {
			poll := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
			if _, err := unix.Poll(poll, 0); !errors.Is(err, unix.EINTR) {
				return poll[0].Revents&unix.POLLIN != 0
			}
		}
	})
}
