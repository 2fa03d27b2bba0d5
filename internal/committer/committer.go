// Package committer has the one goroutine that writes to the store. It joins the
// pipeline's changes and the sinks' cursors into one transaction, and holds the
// queues to their limit.
//
// Changes are stored in the order in which they are submitted. Those that cannot
// be stored are tried again until they are, and no others are taken meanwhile.
package committer

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/logkarp/logkarp/internal/store"
)

const (
	// cursorDelay lets a sink's cursor ride along with the next events.
	cursorDelay = 20 * time.Millisecond
	// retryDelay is the wait after a commit has failed, as on a full disk.
	retryDelay = 500 * time.Millisecond
)

// Changes are a batch for the store, and what to do once it is stored.
type Changes struct {
	store.Batch
	onStored []func()
}

// OnStored has the committer's goroutine call f once the changes are stored.
func (c *Changes) OnStored(f func()) { c.onStored = append(c.onStored, f) }

// A Committer is safe for concurrent use.
type Committer struct {
	store *store.Store
	log   *slog.Logger

	// Whoever receives from free must send to submitted next.
	free      chan struct{}
	submitted chan *Changes
	// wake is signalled when a cursor or the limit has changed.
	wake chan struct{}
	// pauseChanged is signalled when the reason for pausing changes.
	pauseChanged chan struct{}
	stop         chan struct{}
	done         chan struct{}

	// The goroutine owns these two. They are nil unless they are yet to be stored.
	unstoredChanges, unstoredCursors *Changes

	mu          sync.Mutex
	cursors     *Changes
	maxBytes    int64
	sinks       map[string]Sink
	pauseReason string
	// writingSince is zero between two transactions.
	writingSince time.Time
}

// Start starts the one committer of a store. It has to be closed.
func Start(s *store.Store, log *slog.Logger) *Committer {
	c := &Committer{
		store: s, log: log, cursors: new(Changes),
		free: make(chan struct{}), submitted: make(chan *Changes),
		wake: make(chan struct{}, 1), pauseChanged: make(chan struct{}, 1),
		stop: make(chan struct{}), done: make(chan struct{}),
	}
	go c.run()
	return c
}

// Close makes one last commit, and ends the goroutine.
func (c *Committer) Close() {
	close(c.stop)
	<-c.done
}

// Free yields when the committer can take changes. Whoever receives from it must
// call Submit at once. Until then, more can be added to the changes.
func (c *Committer) Free() <-chan struct{} { return c.free }

// Submit hands changes over, after a receive from Free.
func (c *Committer) Submit(changes *Changes) { c.submitted <- changes }

// Commit reports whether a batch was stored before ctx ended. After false it may
// still be.
func (c *Committer) Commit(ctx context.Context, batch store.Batch) bool {
	changes := &Changes{Batch: batch}
	stored := make(chan struct{})
	changes.OnStored(func() { close(stored) })
	select {
	case <-c.free:
		c.Submit(changes)
		return isClosedInTime(ctx, stored)
	case <-ctx.Done():
		return false
	}
}

// Advance has a sink's cursor stored soon.
func (c *Committer) Advance(sink string, cursor store.Cursor) { c.advance(sink, cursor) }

// AdvanceNow reports whether a sink's cursor was stored before ctx ended.
func (c *Committer) AdvanceNow(ctx context.Context, sink string, cursor store.Cursor) bool {
	stored := make(chan struct{})
	c.advance(sink, cursor, func() { close(stored) })
	return isClosedInTime(ctx, stored)
}

func (c *Committer) advance(sink string, cursor store.Cursor, onStored ...func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cursors.Advance(sink, cursor)
	c.cursors.onStored = append(c.cursors.onStored, onStored...)
	signal(c.wake)
}

// Stuck reports whether the write that is under way has taken longer than d.
func (c *Committer) Stuck(d time.Duration) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return !c.writingSince.IsZero() && time.Since(c.writingSince) > d
}

func isClosedInTime(ctx context.Context, c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	case <-ctx.Done():
		return false
	}
}

// signal wakes the reader of a channel that has room for one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
