package committer

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/dustin/go-humanize"
)

// A Sink is what the committer knows of one sink.
type Sink struct {
	// DropsOldest says that a full queue loses its oldest events, instead of pausing reading.
	DropsOldest bool
	// Committed is called after each transaction, with the number of events that
	// it has dropped from the sink's queue. It must not block.
	Committed func(dropped uint64)
}

// Configure sets the sinks, and the limit of their queues together. The queue of
// any other sink does not count, because nothing would ever empty it.
func (c *Committer) Configure(maxBytes int64, sinks map[string]Sink) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.maxBytes = maxBytes
	c.sinks = sinks
	signal(c.wake)
}

func (c *Committer) configuration() (maxBytes int64, sinks map[string]Sink) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.maxBytes, c.sinks
}

// enforceLimit holds the queues to their limit. The longest one decides how.
func (c *Committer) enforceLimit() error {
	maxBytes, sinks := c.configuration()
	for {
		queues := c.store.Queues()
		excess := -maxBytes
		for name := range sinks {
			excess += queues[name].Bytes
		}
		if excess <= 0 {
			c.setPause("")
			if err := c.store.Compact(); err != nil {
				c.log.Warn("cannot shrink the state file", "error", err)
			}
			return nil
		}
		bySize := func(a, b string) int { return cmp.Compare(queues[a].Bytes, queues[b].Bytes) }
		longest := slices.MaxFunc(slices.Sorted(maps.Keys(sinks)), bySize)
		if !sinks[longest].DropsOldest {
			c.setPause(fmt.Sprintf("the queue is full (max_queue_size = %s), and sink %q has to take its events first", humanize.IBytes(uint64(maxBytes)), longest))
			return nil
		}
		trim := new(Changes)
		trim.Trim(longest, max(0, queues[longest].Bytes-excess))
		if err := c.write(trim); err != nil {
			return err
		}
	}
}

// PauseReason returns why reading has to wait, or "".
func (c *Committer) PauseReason() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.pauseReason
}

// PauseChanged yields, to one reader, after PauseReason has changed.
func (c *Committer) PauseChanged() <-chan struct{} { return c.pauseChanged }

func (c *Committer) setPause(reason string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pauseReason != reason {
		c.pauseReason = reason
		signal(c.pauseChanged)
	}
}
