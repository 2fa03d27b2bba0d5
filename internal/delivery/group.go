package delivery

import (
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/logkarp/logkarp/internal/committer"
	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks"
)

// Options are what the deliveries of a [Group] share.
type Options struct {
	Store     *store.Store
	Committer *committer.Committer
	Log       *slog.Logger
	// Redact may replace events of a batch before it is sent.
	Redact func(batch []sinks.Encoded)
	// IsAbsenceRule reports whether the config still has a rule of this name whose
	// absent alerts are to be kept firing.
	IsAbsenceRule func(rule string) bool
}

// A Group makes the deliveries of one store. A sink's counts, and its place in
// its queue, belong to its name, so they last through reloads.
type Group struct {
	opts    Options
	running sync.WaitGroup

	// stopping is closed once any delivery is drained, so that all hurry together.
	stopping chan struct{}
	stopOnce sync.Once
	// flushing says that at the stop, events do not wait for their digest either.
	flushing atomic.Bool

	mu       sync.Mutex
	trackers map[string]*tracker
	// lastDone has the done channel of the delivery of each name that started last.
	lastDone map[string]chan struct{}
}

// NewGroup returns a group with no deliveries yet.
func NewGroup(opts Options) *Group {
	return &Group{opts: opts, stopping: make(chan struct{}), trackers: map[string]*tracker{}, lastDone: map[string]chan struct{}{}}
}

// Wait returns when all deliveries that were started have ended.
func (g *Group) Wait() { g.running.Wait() }

// beginStop tells all deliveries that no further events are to come.
func (g *Group) beginStop(flush bool) {
	g.stopOnce.Do(func() {
		g.flushing.Store(flush)
		close(g.stopping)
	})
}

func (g *Group) trackerOf(sink string) *tracker {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.trackers[sink] == nil {
		g.trackers[sink] = &tracker{name: sink, log: g.opts.Log}
	}
	return g.trackers[sink]
}

// succeed makes d the last delivery of its name. It returns the done channel of
// the one before, or nil.
func (g *Group) succeed(d *Delivery) <-chan struct{} {
	g.mu.Lock()
	defer g.mu.Unlock()
	predecessorDone := g.lastDone[d.name]
	g.lastDone[d.name] = d.done
	return predecessorDone
}
