package feed

import (
	"context"
	"sync"
	"time"
)

// A Runner is a goroutine that can be told to stop.
type Runner struct {
	// Stop returns at once, and Done is closed when the goroutine has ended.
	Stop context.CancelFunc
	Done chan struct{}
}

// Start runs a function on a goroutine of a group.
func Start(group *sync.WaitGroup, run func(context.Context)) *Runner {
	ctx, cancel := context.WithCancel(context.Background())
	r := &Runner{Stop: cancel, Done: make(chan struct{})}
	group.Go(func() {
		defer close(r.Done)
		run(ctx)
	})
	return r
}

// Sleep waits for d. It returns false if ctx ends first.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// ResetTimer sets a timer to a moment, or stops it for the zero time.
func ResetTimer(timer *time.Timer, at time.Time) {
	if at.IsZero() {
		timer.Stop()
	} else {
		timer.Reset(time.Until(at))
	}
}
