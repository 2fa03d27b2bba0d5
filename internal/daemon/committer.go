package daemon

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/store"
)

const (
	// cursorDelay lets a sink's cursor ride along with the next events.
	cursorDelay = 20 * time.Millisecond
	// commitRetry is the wait after a commit has failed, as on a full disk.
	commitRetry = 500 * time.Millisecond
)

// A commit is changes, and what to do once they are stored.
type commit struct {
	store.Batch
	stored []func()
}

// A committer is the one goroutine that writes to the store. It joins all that
// is pending, from the pipeline and from the sinks, into one transaction.
type committer struct {
	store *store.Store
	log   *slog.Logger

	// Whoever receives from free must send to work next.
	free    chan struct{}
	work    chan *commit
	changed chan struct{} // the reason to pause has
	nudge   chan struct{}
	stop    chan struct{}
	done    chan struct{}

	mu        sync.Mutex
	cursors   *commit
	queueSize int64
	sinks     map[string]*delivery
	reason    string
	busySince time.Time
}

func startCommitter(s *store.Store, log *slog.Logger) *committer {
	c := &committer{
		store: s, log: log, cursors: new(commit), free: make(chan struct{}), work: make(chan *commit),
		changed: make(chan struct{}, 1), nudge: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{}),
	}
	go c.run()
	return c
}

// signal wakes the reader of a channel that has room for one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (c *committer) run() {
	defer close(c.done)
	var work, cursors *commit // not nil while they could not be stored
	var later <-chan time.Time
	for stopping := false; !stopping; {
		free := c.free
		if work != nil {
			free = nil
		}
		select {
		case free <- struct{}{}:
			work = <-c.work
		case <-c.nudge:
			if cursors != nil || work != nil || !c.urgent() {
				if later == nil {
					later = time.After(cursorDelay)
				}
				continue
			}
		case <-later:
		case <-c.stop:
			stopping = true
		}
		later = nil
		cursors = c.takeCursors(cursors)
		err := c.commit(cursors, cmp.Or(work, new(commit)))
		if err == nil {
			work, cursors = nil, nil
			if err = c.review(); err == nil {
				continue
			}
		}
		// Delivered events free pages, which may be all the room that it takes.
		if work != nil && c.commit(cursors) == nil {
			cursors = nil
		}
		c.setPause(fmt.Sprintf("cannot write the state: %v", err))
		later = time.After(commitRetry)
	}
}

func (c *committer) urgent() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.cursors.stored) > 0 || c.reason != ""
}

// takeCursors returns those that sinks have set, on top of earlier ones.
func (c *committer) takeCursors(earlier *commit) *commit {
	c.mu.Lock()
	defer c.mu.Unlock()
	taken := c.cursors
	if c.cursors = new(commit); earlier == nil {
		return taken
	}
	earlier.AdvanceLike(&taken.Batch)
	earlier.stored = append(earlier.stored, taken.stored...)
	return earlier
}

func (c *committer) commit(commits ...*commit) error {
	var batches []*store.Batch
	for _, each := range commits {
		if !each.Empty() {
			batches = append(batches, &each.Batch)
		}
	}
	if len(batches) > 0 {
		c.setBusy(time.Now())
		trimmed, err := c.store.Commit(batches...)
		if c.setBusy(time.Time{}); err != nil {
			return err
		}
		_, sinks := c.limits()
		for name, s := range sinks {
			s.dropped(trimmed[name])
			signal(s.wake)
		}
	}
	for _, each := range commits {
		for _, stored := range each.stored {
			stored()
		}
	}
	return nil
}

// review holds the queues to their limit. The longest one decides how.
func (c *committer) review() error {
	limit, sinks := c.limits()
	for {
		queues, total := c.store.Queues(), int64(0)
		for name := range sinks {
			total += queues[name].Bytes
		}
		if total <= limit {
			c.setPause("")
			if err := c.store.Compact(); err != nil {
				c.log.Warn("cannot shrink the state file", "error", err)
			}
			return nil
		}
		longest := slices.MaxFunc(slices.Sorted(maps.Keys(sinks)), func(a, b string) int { return cmp.Compare(queues[a].Bytes, queues[b].Bytes) })
		if sinks[longest].cfg.WhenFull == configs.FullBlock {
			c.setPause(fmt.Sprintf("the queue is full (max_queue_size = %s), and sink %q has to take its events first", humanize.IBytes(uint64(limit)), longest))
			return nil
		}
		trim := new(commit)
		trim.Trim(longest, max(0, queues[longest].Bytes-(total-limit)))
		if err := c.commit(trim); err != nil {
			return err
		}
	}
}

func (c *committer) configure(cfg *configs.Config, sinks map[string]*delivery) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.queueSize, c.sinks = int64(cfg.MaxQueueSize), sinks
	signal(c.nudge)
}

func (c *committer) limits() (int64, map[string]*delivery) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.queueSize, c.sinks
}

// advance has a sink's cursor stored soon.
func (c *committer) advance(sink string, cursor store.Cursor, stored ...func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cursors.Advance(sink, cursor)
	c.cursors.stored = append(c.cursors.stored, stored...)
	signal(c.nudge)
}

// advanceNow returns once the cursor is stored, or false if ctx ends first.
func (c *committer) advanceNow(ctx context.Context, sink string, cursor store.Cursor) bool {
	done := make(chan struct{})
	c.advance(sink, cursor, func() { close(done) })
	select {
	case <-done:
		return true
	case <-ctx.Done():
		return false
	}
}

// pause returns why reading has to wait, or "".
func (c *committer) pause() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.reason
}

func (c *committer) setPause(reason string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.reason != reason {
		c.reason = reason
		signal(c.changed)
	}
}

func (c *committer) setBusy(since time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.busySince = since
}

// stuck reports whether one write has taken longer than d.
func (c *committer) stuck(d time.Duration) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return !c.busySince.IsZero() && time.Since(c.busySince) > d
}

// close makes one last commit.
func (c *committer) close() {
	close(c.stop)
	<-c.done
}
