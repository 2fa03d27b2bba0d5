package command

import (
	"context"
	"strings"
	"sync"
	"time"
)

const (
	// keptAtEachEnd bounds the error output. Some programs give the cause first,
	// and others last, after a stack trace.
	keptAtEachEnd = 512
	// outputWait bounds the wait for the end of the output, which a child may hold open.
	outputWait = 500 * time.Millisecond
)

// An errorOutput keeps the start and the end of a program's standard error.
type errorOutput struct {
	ended chan struct{}

	mu         sync.Mutex
	head, tail []byte
	isCut      bool
}

func newErrorOutput() *errorOutput { return &errorOutput{ended: make(chan struct{})} }

func (o *errorOutput) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	room := min(len(p), keptAtEachEnd-len(o.head))
	o.head = append(o.head, p[:room]...)
	o.tail = append(o.tail, p[room:]...)
	if excess := len(o.tail) - keptAtEachEnd; excess > 0 {
		o.tail = append(o.tail[:0], o.tail[excess:]...)
		o.isCut = true
	}
	return len(p), nil
}

func (o *errorOutput) Close() error {
	close(o.ended)
	return nil
}

// quote returns the output after a colon, or "" if there is none. It escapes nothing.
func (o *errorOutput) quote(ctx context.Context) string {
	select {
	case <-o.ended:
	case <-ctx.Done():
	case <-time.After(outputWait):
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	gap := ""
	if o.isCut {
		gap = " … "
	}
	text := strings.TrimSpace(string(o.head) + gap + string(o.tail))
	if text == "" {
		return ""
	}
	return ": " + text
}
