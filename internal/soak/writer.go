package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"
)

// A style is a way to rotate.
type style struct {
	directives string
	// late writers go on in the old file during the rotation, and for a while
	// after. The others stand still, because logrotate itself would lose what
	// they wrote meanwhile.
	late bool
}

func styles() []style {
	return []style{
		{"create", true},
		{"create\ncompress", false},
		{"nocreate\ncompress\ndelaycompress", true},
		{"create\ncompress\ndateext\ndateformat -%Y%m%d-COUNT", false},
		{"copytruncate", false},
		{"copytruncate\ncompress", false},
	}
}

type writer struct {
	index  int
	style  style
	dir    string
	random *rand.Rand
	file   *os.File
	next   int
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
	return errors.Join(err, w.file.Close())
}

// write adds lines, in two writes that split one of them.
func (w *writer) write(lines int) error {
	var text []byte
	for range lines {
		text = fmt.Appendf(text, "%d %d hit %s\n", w.index, w.next, strings.Repeat("x", w.random.IntN(40)))
		w.next++
	}
	cut := w.random.IntN(len(text) + 1)
	_, err := w.file.Write(text[:cut])
	if err == nil {
		_, err = w.file.Write(text[cut:])
	}
	return err
}

func (w *writer) rotate(ctx context.Context, count, lines int) error {
	name := filepath.Join(w.dir, fmt.Sprint("logrotate", w.index))
	directives := strings.ReplaceAll(w.style.directives, "COUNT", fmt.Sprintf("%06d", count))
	if err := os.WriteFile(name+".conf", fmt.Appendf(nil, "%s {\nrotate %d\n%s\ncompressoptions -1\n}\n", w.path(), count+1, directives), 0o600); err != nil {
		return err
	}
	rotated := make(chan error, 1)
	go func() {
		out, err := exec.CommandContext(ctx, "logrotate", "--force", "--state", name+".state", name+".conf").CombinedOutput()
		if err != nil {
			err = fmt.Errorf("logrotate: %w: %s", err, out)
		}
		rotated <- err
	}()
	var err error
	late := func() {
		if w.style.late {
			err = errors.Join(err, w.write(min(lines-w.next, 5)))
			time.Sleep(time.Millisecond)
		}
	}
	late()
	late()
	err = errors.Join(err, <-rotated)
	late()
	return errors.Join(err, w.reopen())
}
