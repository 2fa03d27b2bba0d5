// Package pipe reads what can be read only once: standard input, and named pipes.
//
// Such a source has no position. What it has delivered is framed at once, and a
// reload hands the framer on, so that it cuts no line in two.
package pipe

import (
	"crypto/rand"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/record"
)

// A chunk is some bytes of a pipe. An empty one says that the writer has closed its end.
type chunk []byte

// framerAfter returns the previous framer with new settings, or else a new one.
func framerAfter(previous *frame.Framer, path string, sources ...configs.Source) *frame.Framer {
	settings := frame.SettingsOf(sources[0])
	if previous == nil {
		return frame.New(settings, frame.NewOrigin(rand.Text(), path, sources...), 0, nil)
	}
	previous.Reconfigure(settings, frame.NewOrigin(previous.Origin().Stream, path, sources...))
	return previous
}

// pump frames chunks until their channel is closed, or until stop is. An
// unfinished record then stays in the framer.
func pump(host *feed.Host, f *frame.Framer, chunks <-chan chunk, stop <-chan struct{}) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for open := true; open; {
		feed.ResetTimer(timer, f.Deadline())
		select {
		case data, ok := <-chunks:
			open = frameChunk(f, data, ok)
		case <-stop:
			open = false
		case now := <-timer.C:
			select {
			case data, ok := <-chunks: // It only seemed idle because sending took long.
				open = frameChunk(f, data, ok)
			default:
				f.Idle(now)
			}
		}
		if blocks := f.Take(); len(blocks) > 0 {
			host.Send(record.Batch{Blocks: blocks})
		}
	}
}

// frameChunk takes the result of a receive, and reports whether the channel is still open.
func frameChunk(f *frame.Framer, data chunk, open bool) bool {
	if open && len(data) == 0 {
		f.Finish()
	}
	f.Write(data, time.Now())
	return open
}

// lastBatch ends a pipe's stream. A record that its writer has not finished
// cannot be read again, so it is passed on as it is.
func lastBatch(f *frame.Framer) record.Batch {
	f.CutOff()
	return record.Batch{Blocks: append(f.Take(), &record.Block{Origin: f.Origin(), Ended: true})}
}

// readChunks reads r to its end. It returns any other error.
func readChunks(r io.Reader, chunks chan<- chunk, abandon <-chan struct{}) error {
	buf := make([]byte, 64<<10)
	for {
		n, err := r.Read(buf)
		if n > 0 {
			select {
			case chunks <- slices.Clone(buf[:n]):
			case <-abandon:
				return nil
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
}
