package watcher

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/logkarp/logkarp/configs"
)

// A chunk is bytes from a source that can be read only once. An empty one says
// that the writer has closed its end.
type chunk []byte

// pipeFramer returns the framer for a source that can be read only once. After a
// reload that is the previous one, so that the reload cuts no line in two.
func pipeFramer(previous *framer, path string, sources ...configs.Source) *framer {
	if previous == nil {
		return newFramer(framingOf(sources[0]), newOrigin(rand.Text(), path, sources...), 0, nil)
	}
	previous.reconfigure(framingOf(sources[0]), newOrigin(previous.origin.Stream, path, sources...))
	return previous
}

// pump frames chunks until their channel is closed, or until stop is. An
// unfinished record then stays in the framer.
func (w *Watcher) pump(f *framer, chunks <-chan chunk, stop <-chan struct{}) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for open := true; open; {
		resetTo(timer, f.deadline())
		select {
		case data, ok := <-chunks:
			open = ok
			f.takeChunk(data, ok)
		case <-stop:
			open = false
		case now := <-timer.C:
			select {
			case data, ok := <-chunks: // It only seemed idle because sending took long.
				open = ok
				f.takeChunk(data, ok)
			default:
				f.idle(now)
			}
		}
		if blocks := f.take(); len(blocks) > 0 {
			w.send(Batch{Blocks: blocks})
		}
	}
}

func (f *framer) takeChunk(data chunk, received bool) {
	if received && len(data) == 0 {
		f.finish()
	}
	for part := range slices.Chunk(data, BufferSize) {
		buf := make([]byte, len(f.carry)+len(part))
		f.wrote(buf, copy(f.room(buf), part), time.Now())
	}
}

// lastBatch ends a pipe's stream. A record that its writer has not finished
// cannot be read again, so it is passed on as it is.
func (f *framer) lastBatch() Batch {
	f.cutOff()
	return Batch{Blocks: append(f.take(), &Block{Origin: f.origin, Ended: true})}
}

// resetTo sets a timer, or stops it for the zero time.
func resetTo(timer *time.Timer, at time.Time) {
	if at.IsZero() {
		timer.Stop()
	} else {
		timer.Reset(time.Until(at))
	}
}

// readChunks reads r to its end, and returns the error that was not the end.
func readChunks(r io.Reader, chunks chan<- chunk, abandon <-chan struct{}) error {
	buf := make([]byte, 64<<10)
	for {
		n, err := r.Read(buf)
		if n > 0 {
			select {
			case chunks <- append(chunk(nil), buf[:n]...):
			case <-abandon:
				return nil
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// followPipe reads a named pipe, from one writer after another, until ctx ends.
func (w *Watcher) followPipe(ctx context.Context, pipe *os.File, f *framer, reader string) {
	chunks := make(chan chunk)
	go func() {
		defer close(chunks)
		defer context.AfterFunc(ctx, func() { _ = pipe.SetReadDeadline(time.Now()) })()
		defer pipe.Close()
		for awaitData(pipe) == nil && ctx.Err() == nil {
			if reader == configs.ReaderBlock || tailPipe(pipe, chunks) != nil {
				_ = readChunks(pipe, chunks, nil) // the only error is the deadline
			}
			if ctx.Err() == nil {
				chunks <- nil
			}
		}
	}()
	w.pump(f, chunks, nil)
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
