package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"
)

// A writer writes numbered lines to one log, and rotates it in one style.
type writer struct {
	index  int
	style  style
	dir    string
	random *rand.Rand
	file   *os.File
	// next is the number of the next line.
	next int
	// rest is the end of the line that the writer has paused in.
	rest []byte
}

func (w *writer) path() string { return filepath.Join(w.dir, "logs", fmt.Sprintf("w%d.log", w.index)) }

func (w *writer) reopen() (err error) {
	if w.file != nil {
		err = w.file.Close()
	}
	if err == nil {
		w.file, err = os.OpenFile(w.path(), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	}
	return err
}

func (w *writer) run(ctx context.Context, lines, rotations int, allowed *atomic.Int64) error {
	err := w.reopen()
	for done := 0; err == nil && (w.next < lines || done < rotations); {
		switch due := lines * (done + 1) / (rotations + 1); {
		case done < rotations && w.next >= due:
			done++
			err = w.rotate(ctx, done, lines)
		case int64(w.next) >= allowed.Load():
			time.Sleep(time.Millisecond)
			err = ctx.Err()
		default:
			err = w.write(min(lines-w.next, 1+w.random.IntN(lines/rotations/20+1)))
		}
	}
	return errors.Join(err, w.finishLine(), w.file.Close())
}

// write adds lines. Like a writer with a buffer, it often stops in the middle of
// the last. Now and then it waits there for longer than the daemon does.
func (w *writer) write(lines int) error {
	const longPause, writesBetweenLongPauses = 6 * time.Second, 1500
	text := w.rest
	for range lines {
		text = fmt.Appendf(text, "%d %d hit %s\n", w.index, w.next, strings.Repeat("x", w.random.IntN(40)))
		w.next++
	}
	cut := len(text) - w.random.IntN(2)*w.random.IntN(min(len(text), 8)+1)
	_, err := w.file.Write(text[:cut])
	w.rest = text[cut:]
	if len(w.rest) > 0 && w.random.IntN(writesBetweenLongPauses) == 0 {
		time.Sleep(longPause)
	}
	return err
}

func (w *writer) finishLine() error {
	_, err := w.file.Write(w.rest)
	w.rest = nil
	return err
}

func (w *writer) rotate(ctx context.Context, count, lines int) error {
	// Only with copytruncate does a writer not know that its log is rotated.
	if !w.style.truncates() {
		if err := w.finishLine(); err != nil {
			return err
		}
	}
	rotated := make(chan error, 1)
	go func() { rotated <- w.style.rotate(ctx, w.path(), count) }()
	var err error
	late := func() {
		if w.style.late {
			err = errors.Join(err, w.write(min(lines-w.next, 5)), w.finishLine())
			time.Sleep(time.Millisecond)
		}
	}
	late()
	late()
	err = errors.Join(err, <-rotated)
	late()
	return errors.Join(err, w.reopen())
}
