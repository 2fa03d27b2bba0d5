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
		}()
	})
	if w.pump(in.chunks, ctx.Done(), "-", source); ctx.Err() == nil {
		in.end.Do(func() { close(in.ended) })
	}
}
