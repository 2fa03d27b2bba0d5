package pipe

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nxadm/tail"

	"github.com/logkarp/logkarp/watcher/internal/frame"
)

// nxadm/tail is only ever asked to read to the end, never to follow. Its
// follower drops the rest of a renamed file, exits the process on some errors,
// and keeps global state. Waking up and rotation stay with logkarp.

// startTail opens the file by its descriptor, because a name may lead elsewhere by now.
func startTail(file *os.File, config tail.Config) (*tail.Tail, error) {
	config.MustExist = true
	config.Poll = true
	config.Logger = tail.DiscardingLogger
	return tail.TailFile(fmt.Sprintf("/dev/fd/%d", file.Fd()), config)
}

// A TailReader serves reader = "tail" on a regular file.
type TailReader struct {
	File *os.File
	// rest is what did not fit of the last line, and stands at restAt.
	rest   string
	restAt int64
}

// ReadAt implements [io.ReaderAt].
func (t *TailReader) ReadAt(p []byte, offset int64) (n int, err error) {
	keep := func(text string) {
		used := copy(p[n:], text)
		n += used
		t.rest = text[used:]
		t.restAt = offset + int64(n)
	}
	if t.rest != "" && t.restAt == offset {
		keep(t.rest)
		return n, nil
	}
	session, err := startTail(t.File, tail.Config{Location: &tail.SeekInfo{Offset: offset}})
	if err != nil {
		return 0, err
	}
	for line := range session.Lines {
		if line.SeekInfo.Offset > offset+int64(n+len(line.Text)) {
			line.Text += "\n"
		}
		keep(line.Text)
		if n == len(p) {
			break
		}
	}
	if err := session.Stop(); err != nil || n == len(p) {
		return n, err
	}
	return n, io.EOF
}

// tailPipe reads until no writer is left, or the pipe's deadline has come. It
// returns an error only if it cannot go on, and has then lost nothing.
//
// The library cannot be stopped without losing what it has read ahead, and waits
// for a line's end however long the line is. So it reads a pipe of ours, which
// we close at a stop, and whenever a read ends in the middle of a line.
func tailPipe(pipe *os.File, chunks chan<- chunk) error {
	buf := make([]byte, frame.MaxCarry)
	for ended := false; !ended; {
		out, in, err := os.Pipe()
		if err != nil {
			return err
		}
		session, err := startTail(out, tail.Config{Pipe: true})
		_ = out.Close() // The library has opened it anew.
		if err != nil {
			return errors.Join(err, in.Close())
		}
		var relayed atomic.Int64
		var relay sync.WaitGroup
		relay.Go(func() {
			defer in.Close()
			for atLineEnd := true; atLineEnd && !ended; {
				n, err := pipe.Read(buf)
				relayed.Add(int64(n))
				_, _ = in.Write(buf[:n]) // Its reader stays until the end.
				atLineEnd = n > 0 && buf[n-1] == '\n'
				ended = err != nil
			}
		})
		gather(session.Lines, &relayed, chunks)
		relay.Wait()
	}
	return nil
}

// gather passes lines on, together with those that follow at once. Only the
// count of bytes tells whether the last one had an end.
func gather(lines <-chan *tail.Line, total *atomic.Int64, chunks chan<- chunk) {
	var data chunk
	var passed int64
	var due <-chan time.Time
	for open := true; open; {
		var line *tail.Line
		select {
		case line, open = <-lines:
		case <-due:
		}
		if line != nil {
			data = append(data, line.Text...)
			passed += int64(len(line.Text))
			if passed < total.Load() {
				data = append(data, '\n')
				passed++
			}
			if due == nil {
				due = time.After(time.Millisecond)
			}
		}
		if len(data) >= frame.MaxCarry || line == nil && len(data) > 0 {
			chunks <- data
			data = nil
			due = nil
		}
	}
}
