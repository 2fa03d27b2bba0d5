package daemon

import (
	"context"
	"crypto/rand"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher"
)

const (
	// So many bytes, and changes of rule state, may pile up for one commit.
	maxPending, maxChanges = 4 << 20, 20_000
	// A commit follows an event at once. While there is a backlog to read, it
	// waits for backlogDelay instead, and with only positions, for idleDelay.
	backlogDelay = 200 * time.Millisecond
	idleDelay    = time.Second
	// pauseNotice is how long a pause lasts before it is worth a log line.
	pauseNotice = 250 * time.Millisecond
)

// A pipeline turns batches into commits. All of it belongs to one goroutine.
type pipeline struct {
	d        *daemon
	engine   *rules.Engine
	set      *rules.Set // The engine has this set, which may be older than the config.
	requests chan func()

	tasks   []task
	suspend func() // suspends the task that is running
	// leftHalfDone is set when a stop leaves a suspended batch to the next start.
	// The engine must then keep its list of the records that are done.
	leftHalfDone bool

	routes    *routes
	queueSize int64
	encoded   []byte

	pending  *commit
	commitAt time.Time // zero if there is nothing to commit
	backlog  bool

	memory memoryTuner

	pausedAt    time.Time
	pauseLogged bool

	deliveries   sync.WaitGroup
	lastOf       map[string]*delivery // the latest of each name, in the config or not
	stdoutClosed atomic.Bool
}

func newPipeline(d *daemon) *pipeline {
	return &pipeline{d: d, requests: make(chan func()), pending: new(commit), lastOf: map[string]*delivery{}}
}

// run returns true if the input has ended, and false if ctx has.
func (p *pipeline) run(ctx context.Context) bool {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		now := time.Now()
		var wake time.Time
		wakeBy := func(at time.Time) {
			if !at.IsZero() && (wake.IsZero() || at.Before(wake)) {
				wake = at
			}
		}
		wakeBy(p.memory.tick(now))
		var batches <-chan watcher.Batch
		var ended, committerFree <-chan struct{}
		switch noticeAt, paused := p.checkPause(now); {
		case paused:
			wakeBy(noticeAt)
		case p.full():
			p.commitBy(now)
		case len(p.tasks) > 0:
			p.work()
			continue
		default:
			p.backlog = false
			p.engine.Tick(now)
			wakeBy(p.engine.Deadline())
			batches = p.d.watcher.Batches()
		}
		if sources := p.d.current.cfg.Sources; len(p.tasks) == 0 && readsOnlyStdin(sources) {
			ended = p.d.watcher.Ended()
		}
		if p.engine.Changes() > 0 {
			p.commitBy(now.Add(idleDelay))
		}
		if !p.commitAt.IsZero() && !now.Before(p.commitAt) {
			committerFree = p.d.committer.free
		} else {
			wakeBy(p.commitAt)
		}
		if timer.Stop(); !wake.IsZero() {
			timer.Reset(wake.Sub(now))
		}

		select {
		case b := <-batches:
			p.receive(b)
		case <-committerFree:
			p.handOver()
		case request := <-p.requests:
			request()
		case <-p.d.committer.changed:
		case <-timer.C:
		case <-ended:
			return true
		case <-ctx.Done():
			return false
		}
	}
}

// commitSize is how many bytes may pile up for one commit.
func (p *pipeline) commitSize() int64 { return min(maxPending, p.queueSize/4) }

func (p *pipeline) full() bool {
	return int64(p.pending.Size()) > p.commitSize() || p.engine.Changes() > maxChanges
}

// checkPause reports whether reading has to wait, and when to say so.
func (p *pipeline) checkPause(now time.Time) (noticeAt time.Time, paused bool) {
	reason := p.d.committer.pause()
	switch {
	case reason == "" && p.pausedAt.IsZero():
		return time.Time{}, false
	case reason == "":
		if p.pauseLogged {
			p.d.log.Info("reading has resumed", "paused_for", now.Sub(p.pausedAt).Round(time.Second))
			p.engine.Resume(now)
		}
		p.pausedAt, p.pauseLogged = time.Time{}, false
		return time.Time{}, false
	case p.pausedAt.IsZero():
		p.pausedAt = now
	}
	if noticeAt = p.pausedAt.Add(pauseNotice); now.Before(noticeAt) {
		return noticeAt, true
	}
	if !p.pauseLogged {
		p.pauseLogged = true
		p.d.log.Warn("reading is paused, and will resume by itself", "reason", reason)
	}
	return time.Time{}, true
}

func (p *pipeline) commitBy(at time.Time) {
	if p.commitAt.IsZero() || at.Before(p.commitAt) {
		p.commitAt = at
	}
}

// restoreMark returns the mark of the daemon's event ids, and makes one at the first start.
func (p *pipeline) restoreMark(saved map[string][]byte) (mark rules.Mark) {
	const key = "mark"
	if copy(mark[:], saved[key]) < len(mark) {
		_, _ = rand.Read(mark[:]) // It never fails.
		p.pending.Put(key, mark[:])
	}
	return mark
}

func (p *pipeline) commitSoon(now time.Time) {
	if p.backlog {
		now = now.Add(backlogDelay)
	}
	p.commitBy(now)
}

func (p *pipeline) emit(e *sinks.Event, to []string) {
	if !p.pending.HasEvents() {
		p.commitSoon(time.Now())
	}
	p.encoded = e.AppendJSON(p.encoded[:0])
	to = p.routes.resolve(e.Rule, to)
	for i, sink := range to {
		if !slices.Contains(to[:i], sink) && p.routes.admits(sink, len(p.encoded)) {
			p.pending.Add(sink, p.encoded, p.queueSize)
		}
	}
}

// handOver gives what is pending to the committer, which has said it is free.
func (p *pipeline) handOver() {
	for _, c := range p.engine.Checkpoints() {
		p.pending.Put(c.Key, c.Value)
	}
	p.d.committer.work <- p.pending
	p.pending, p.commitAt = new(commit), time.Time{}
}

// commitAndWait returns when all so far is stored, or ctx has ended.
func (p *pipeline) commitAndWait(ctx context.Context) {
	done := make(chan struct{})
	p.pending.stored = append(p.pending.stored, func() { close(done) })
	select {
	case <-p.d.committer.free:
		p.handOver()
	case <-ctx.Done():
	}
	select {
	case <-done:
	case <-ctx.Done():
	}
}

// do runs work on the pipeline's goroutine, unless ctx ends before it is free.
func (p *pipeline) do(ctx context.Context, work func()) error {
	done := make(chan struct{})
	select {
	case p.requests <- func() { work(); close(done) }:
		<-done
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// apply switches to a version, between two batches.
func (p *pipeline) apply(v *version) {
	d, old := p.d, p.d.version()
	// The sinks change at once, also for a batch that is suspended, because a
	// mended sink may be what it is waiting for.
	p.useSinks(v)
	d.watcher.Apply(v.plan, p.accept)
	p.announceRedaction(v)
	// What was read under the old sources meets the old rules.
	p.enqueue(watcher.Batch{}, func() {
		p.set = v.set
		p.engine.Use(v.set, time.Now())
		p.confirmRedaction(v)
	})
	p.memory.loaded(v.set.Patterns(), time.Now())
	p.commitBy(time.Now())

	d.mu.Lock()
	d.current = v
	d.mu.Unlock()
	d.committer.configure(v.cfg, v.sinks)
	for name, s := range old.sinks {
		if v.sinks[name] != s {
			s.retire()
		}
	}
	for name, s := range v.sinks {
		if s == old.sinks[name] {
			s.tryAgain()
		} else {
			s.start(&p.deliveries, p.lastOf[name])
			p.lastOf[name] = s
		}
	}
	if v.http != old.http {
		old.http.close()
		v.http.start()
	}
	for name, q := range d.store.Queues() {
		if v.sinks[name] == nil && q.Len() > 0 {
			d.log.Warn("a sink that is not in the config has events waiting; they are kept until a sink of that name takes them", "sink", name, "events", q.Len())
		}
	}
}

func readsOnlyStdin(sources []configs.Source) bool {
	return len(sources) == 1 && sources[0].Type == configs.TypeStdin
}

func (p *pipeline) useSinks(v *version) {
	p.routes = newRoutes(v.cfg, p.d.store.Queues(), p.d.log)
	p.queueSize = int64(v.cfg.MaxQueueSize)
}
