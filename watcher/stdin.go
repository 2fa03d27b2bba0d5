package watcher

import (
	"context"
	"io"
	"sync"

	"github.com/logkarp/logkarp/configs"
)

// A stdin has one reading goroutine for the life of the watcher, whatever
// reloads do to its source. A read of standard input cannot be interrupted, so
// that goroutine may outlive Close.
type stdin struct {
	r              io.Reader
	start, end     sync.Once
	chunks         chan chunk
	framer         *framer // nil before the first read, and after the end
	ended, abandon chan struct{}
}

func (w *Watcher) readStdin(ctx context.Context, source configs.Source) {
	in := &w.stdin
	in.start.Do(func() {
		go func() {
			defer close(in.chunks)
			if err := readChunks(in.r, in.chunks, in.abandon); err != nil {
				w.log.Error("cannot read standard input", "error", err)
			}
			select {
			case in.chunks <- nil: // The last line is complete.
			case <-in.abandon:
			}
		}()
	})
	in.framer = pipeFramer(in.framer, "-", source)
	w.pump(in.framer, in.chunks, ctx.Done())
	if ctx.Err() == nil {
		w.send(in.framer.lastBatch())
		in.framer = nil
		in.end.Do(func() { close(in.ended) })
	}
}

// close passes on what is left of standard input, once nothing reads it any more.
func (in *stdin) close(handle func(Batch)) {
	if in.framer != nil {
		handle(in.framer.lastBatch())
	}
	close(in.abandon)
}
