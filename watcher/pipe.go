package watcher

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/logkarp/logkarp/configs"
)

// A chunk is bytes from a source that can be read only once. An empty one says
// that the writer has closed its end.
type chunk []byte

// pump frames chunks until their channel is closed, or until stop is. It sends
// everything that it has taken, an unfinished line too.
func (w *Watcher) pump(chunks <-chan chunk, stop <-chan struct{}, path string, sources ...configs.Source) {
	f := newFramer(framingOf(sources[0]), newOrigin(rand.Text(), path, sources...), 0, nil)
	take := func(data chunk, open bool) bool {
		if len(data) == 0 {
			f.finish()
		}
		for len(data) > 0 {
			n := min(len(data), BufferSize)
			buf := make([]byte, len(f.carry)+n)
			copy(f.room(buf), data)
			f.wrote(buf, n, time.Now())
			data = data[n:]
		}
		return open
	}
	timer := time.NewTimer(0)
	defer timer.Stop()
	for open := true; open; {
		resetTo(timer, f.deadline())
		select {
		case data, ok := <-chunks:
			open = take(data, ok)
		case <-stop:
			open = take(nil, false)
		case now := <-timer.C:
			select {
			case data, ok := <-chunks: // it only seemed idle because sending took long
				open = take(data, ok)
			default:
				f.idle(now)
			}
		}
		if !open {
			f.blocks = append(f.blocks, &Block{Origin: f.origin, Ended: true})
		}
		if blocks := f.take(); len(blocks) > 0 {
			w.send(Batch{Blocks: blocks})
		}
	}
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
func (w *Watcher) followPipe(ctx context.Context, pipe *os.File, f *found) {
	chunks := make(chan chunk)
	go func() {
		defer close(chunks)
		defer context.AfterFunc(ctx, func() { _ = pipe.SetReadDeadline(time.Now()) })()
		defer pipe.Close()
		for awaitData(pipe) == nil && ctx.Err() == nil {
			if f.cover.sources[0].Reader == configs.ReaderBlock || tailPipe(pipe, chunks) != nil {
				_ = readChunks(pipe, chunks, nil) // the only error is the deadline
			}
			chunks <- nil
		}
	}()
	w.pump(chunks, nil, f.path, f.cover.sources...)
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
