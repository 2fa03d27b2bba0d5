// Package watcher finds and follows sources, and hands over blocks of records.
//
// Every batch of blocks carries the positions that it leads to. A receiver that
// stores them together with its results, and passes them back after a restart,
// sees each record of a file exactly once, through any kind of rotation.
// docs/reliability.md has the exceptions.
package watcher

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/logkarp/logkarp/configs"
)

// Options configure a [Watcher].
type Options struct {
	// Saved holds the last value of each checkpoint of earlier runs.
	Saved map[string][]byte
	// Reread says that saved positions were lost. Sources that would start at
	// the end then start at the beginning.
	Reread bool
	Stdin  io.Reader
	Log    *slog.Logger
}

// A Watcher reads a changing set of sources. One goroutine is to receive its
// batches, and to call Apply and Close.
type Watcher struct {
	log     *slog.Logger
	timing  timing
	pauses  pauses
	reread  bool
	batches chan Batch

	group    sync.WaitGroup
	files    *follower
	filesRun *runner
	stdin    stdin
	running  []*feed

	mu       sync.Mutex
	saved    map[string][]byte // of the feeds, kept up to date for reloads
	counters map[string]*counters
	sources  []configs.Source
}

// New returns a watcher with no sources yet.
func New(opts Options) *Watcher { return newWatcher(opts, defaultTiming()) }

func newWatcher(opts Options, timing timing) *Watcher {
	w := &Watcher{
		log: cmp.Or(opts.Log, slog.Default()), timing: timing, reread: opts.Reread, batches: make(chan Batch),
		saved: map[string][]byte{}, counters: map[string]*counters{},
		stdin: stdin{r: opts.Stdin, chunks: make(chan chunk), ended: make(chan struct{}), abandon: make(chan struct{})},
	}
	w.pauses = pauses{long: longPause, overdue: overduePause}
	maps.Copy(w.saved, opts.Saved)
	w.files = newFollower(w)
	w.filesRun = start(&w.group, w.files.run)
	return w
}

// Batches delivers what the sources have read. A batch is valid until the next
// one is received.
func (w *Watcher) Batches() <-chan Batch { return w.batches }

// Ended is closed when standard input has ended and all of it has been received.
func (w *Watcher) Ended() <-chan struct{} { return w.stdin.ended }

// A runner is a goroutine that can be told to stop.
type runner struct {
	stop context.CancelFunc
	done chan struct{}
}

func start(group *sync.WaitGroup, run func(context.Context)) *runner {
	ctx, cancel := context.WithCancel(context.Background())
	r := &runner{stop: cancel, done: make(chan struct{})}
	group.Go(func() {
		defer close(r.done)
		run(ctx)
	})
	return r
}

// sleep returns false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// A feed is a source other than files, with a goroutine of its own.
type feed struct {
	source configs.Source
	// open, if not nil, runs before Apply returns, once the old feed has ended.
	open   func() Batch
	run    func(context.Context)
	syslog *syslogFeed // It is nil for the other types.
	*runner
}

// reads reports whether the feed was made for exactly these settings.
func (f *feed) reads(source configs.Source) bool { return sameSource(f.source, source) }

// A Plan is a set of sources that is ready to be applied.
type Plan struct {
	sources []configs.Source
	own     []string
	feeds   []*feed
	// leaving holds the running feeds that the plan stops.
	leaving []*feed
}

// Prepare does all that can fail in switching to a set of validated sources,
// and disturbs none that is running. Own names the files that the process
// writes, which are never read. It may be called from any goroutine, but not
// during Apply or Close.
func (w *Watcher) Prepare(sources []configs.Source, own []string) (*Plan, error) {
	plan := &Plan{sources: sources, own: own}
	for _, f := range w.running {
		if slices.ContainsFunc(sources, f.reads) {
			plan.feeds = append(plan.feeds, f)
		} else {
			plan.leaving = append(plan.leaving, f)
		}
	}
	var errs []error
	for _, s := range sources {
		unchanged := slices.ContainsFunc(w.running, func(f *feed) bool { return f.reads(s) })
		if s.Type == configs.TypeFile || unchanged {
			continue
		}
		f, err := w.newFeed(s, plan)
		if err != nil {
			errs = append(errs, configs.Problem{Place: s.Place, Message: fmt.Sprintf("source %q: %v", s.Name, err)})
			continue
		}
		plan.feeds = append(plan.feeds, f)
	}
	if len(errs) > 0 {
		plan.Discard()
		return nil, errors.Join(errs...)
	}
	return plan, nil
}

func (w *Watcher) newFeed(s configs.Source, plan *Plan) (*feed, error) {
	switch s.Type {
	case configs.TypeStdin:
		return &feed{source: s, run: func(ctx context.Context) { w.readStdin(ctx, s) }}, nil
	case configs.TypeJournal:
		return w.newJournal(s)
	case configs.TypeSyslog:
		return w.newSyslog(s, plan)
	case configs.TypeNATS:
		return w.newNATS(s), nil
	default:
		return nil, fmt.Errorf("unknown type %q", s.Type)
	}
}

// Discard frees a plan that will not be applied.
func (p *Plan) Discard() {
	for _, f := range p.feeds {
		if f.runner == nil && f.syslog != nil {
			f.syslog.discard()
		}
	}
}

// Apply switches to a plan. Sources that have not changed keep running. What
// was read under the old sources is passed to handle, as are the starting
// positions of the new ones. Every batch received later is of the new sources.
func (w *Watcher) Apply(plan *Plan, handle func(Batch)) {
	for _, f := range plan.leaving {
		if f.syslog != nil {
			f.syslog.inherited = plan.inherits(f.syslog)
		}
		f.stop()
		w.drain(f.done, handle)
		w.count(f.source.Name).trouble.Store(nil)
	}
	plan.leaving = nil
	w.mu.Lock()
	w.sources = plan.sources
	w.mu.Unlock()

	w.files.do(context.Background(), func() { w.files.configure(plan.sources, plan.own, handle) })
	for _, f := range plan.feeds {
		if f.runner == nil {
			if f.open != nil {
				handle(w.remember(f.open()))
			}
			f.runner = start(&w.group, f.run)
		}
	}
	w.running, w.reread = plan.feeds, false
}

// Close stops all sources, and passes what they had read to handle.
func (w *Watcher) Close(handle func(Batch)) {
	w.filesRun.stop()
	for _, f := range w.running {
		f.stop()
	}
	done := make(chan struct{})
	go func() {
		w.group.Wait()
		close(done)
	}()
	w.drain(done, handle)
	w.stdin.close(handle)
}

func (w *Watcher) drain(until <-chan struct{}, handle func(Batch)) {
	for {
		select {
		case b := <-w.batches:
			handle(b)
		case <-until:
			return
		}
	}
}

// send hands over a feed's batch. It waits even for a feed that was told to
// stop, because whoever stops one also drains it.
func (w *Watcher) send(b Batch) { w.batches <- w.remember(b) }

func (w *Watcher) remember(b Batch) Batch {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, c := range b.Checkpoints {
		if c.Value == nil {
			delete(w.saved, c.Key)
		} else {
			w.saved[c.Key] = c.Value
		}
	}
	return b
}

// recall returns the checkpoints whose keys start with prefix.
func (w *Watcher) recall(prefix string) map[string][]byte {
	w.mu.Lock()
	defer w.mu.Unlock()
	found := maps.Clone(w.saved)
	maps.DeleteFunc(found, func(key string, _ []byte) bool { return !strings.HasPrefix(key, prefix) })
	return found
}

// do runs work on the follower's goroutine, unless ctx ends before it is free.
func (f *follower) do(ctx context.Context, work func()) bool {
	done := make(chan struct{})
	select {
	case f.requests <- func() { work(); close(done) }:
		<-done
		return true
	case <-ctx.Done():
		return false
	}
}
