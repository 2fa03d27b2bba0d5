package committer

import (
	"cmp"
	"fmt"
	"time"

	"github.com/logkarp/logkarp/internal/store"
)

func (c *Committer) run() {
	defer close(c.done)
	var due <-chan time.Time
	for {
		var free chan struct{}
		if c.unstoredChanges == nil {
			free = c.free
		}
		select {
		case free <- struct{}{}:
			c.unstoredChanges = <-c.submitted
		case <-c.wake:
			if !c.isUrgent() {
				if due == nil {
					due = time.After(cursorDelay)
				}
				continue
			}
		case <-due:
		case <-c.stop:
			c.commitPending()
			return
		}
		due = nil
		if !c.commitPending() {
			due = time.After(retryDelay)
		}
	}
}

// isUrgent reports whether a sink or paused reading waits for the cursors. After
// a failure, the retry decides.
func (c *Committer) isUrgent() bool {
	if c.unstoredChanges != nil || c.unstoredCursors != nil {
		return false
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.cursors.onStored) > 0 || c.pauseReason != ""
}

// commitPending stores all that is pending, and reports whether it could. If not,
// it pauses reading.
func (c *Committer) commitPending() bool {
	c.collectCursors()
	err := c.write(c.unstoredCursors, cmp.Or(c.unstoredChanges, new(Changes)))
	if err == nil {
		c.unstoredChanges, c.unstoredCursors = nil, nil
		err = c.enforceLimit()
	}
	if err == nil {
		return true
	}
	// Delivered events free pages, which may be all the room that it takes.
	if c.unstoredChanges != nil && c.write(c.unstoredCursors) == nil {
		c.unstoredCursors = nil
	}
	c.setPause(fmt.Sprintf("cannot write the state: %v", err))
	return false
}

// collectCursors adds those that sinks have set to the unstored ones.
func (c *Committer) collectCursors() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.unstoredCursors == nil {
		c.unstoredCursors = c.cursors
	} else {
		c.unstoredCursors.AdvanceLike(&c.cursors.Batch)
		c.unstoredCursors.onStored = append(c.unstoredCursors.onStored, c.cursors.onStored...)
	}
	c.cursors = new(Changes)
}

// write stores changes in one transaction, and tells all who wait for them.
func (c *Committer) write(all ...*Changes) error {
	var batches []*store.Batch
	for _, changes := range all {
		if !changes.Empty() {
			batches = append(batches, &changes.Batch)
		}
	}
	if len(batches) > 0 {
		c.setWritingSince(time.Now())
		trimmed, err := c.store.Commit(batches...)
		c.setWritingSince(time.Time{})
		if err != nil {
			return err
		}
		_, sinks := c.configuration()
		for name, sink := range sinks {
			sink.Committed(trimmed[name])
		}
	}
	for _, changes := range all {
		for _, f := range changes.onStored {
			f()
		}
	}
	return nil
}

func (c *Committer) setWritingSince(since time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.writingSince = since
}
