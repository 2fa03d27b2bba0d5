package daemon

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	"github.com/logkarp/logkarp/internal/committer"
	"github.com/logkarp/logkarp/internal/deadline"
	"github.com/logkarp/logkarp/internal/dispatch"
	"github.com/logkarp/logkarp/internal/lookback"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	// maxPendingBytes and maxPendingChanges bound what piles up for one commit.
	maxPendingBytes   = 4 << 20
	maxPendingChanges = 20_000
	// A commit follows an event at once. While there is a backlog to read, it
	// waits for backlogDelay instead, and with only positions, for idleDelay.
	backlogDelay = 200 * time.Millisecond
	idleDelay    = time.Second
)

// A pipeline turns batches into commits. All of it belongs to one goroutine.
type pipeline struct {
	d      *daemon
	engine *rules.Engine
	// set is what the engine uses. It is older than the config while tasks wait.
	set      *rules.Set
	requests chan func()
	// idleRequests are taken only when a batch could be.
	idleRequests chan func()

	tasks []task
	// suspend suspends the task that is running.
	suspend func()
	// leftHalfDone is set when a stop leaves a suspended batch to the next start.
	// The engine must then keep its list of the records that are done.
	leftHalfDone bool

	dispatcher *dispatch.Dispatcher
	queueSize  int64

	pending *committer.Changes
	history historyFeed
	// commitAt is zero if there is nothing to commit.
	commitAt time.Time
	// backlog says that the last batch was so large that another is likely to follow.
	backlog bool

	pause  pauseLog
	memory memoryTuner

	lookbacks *lookback.Ledger
	pacer     lookback.Pacer
}

func newPipeline(d *daemon) *pipeline {
	return &pipeline{
		d: d, requests: make(chan func()), idleRequests: make(chan func()), pause: pauseLog{log: d.log},
		pending: &committer.Changes{Batch: store.Batch{Buffers: new(sync.Pool)}},
	}
}

// run returns true if the input has ended, and false if ctx has.
func (p *pipeline) run(ctx context.Context) bool {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		now := time.Now()
		wakeAt := p.memory.tick(now)

		// Each of these channels stays nil unless the pipeline is ready for it.
		var batches <-chan record.Batch
		var idleRequests <-chan func()
		var inputEnded, committerFree <-chan struct{}
		switch {
		case p.checkPause(now):
			wakeAt = deadline.Earlier(wakeAt, p.pause.noticeAt())
		case p.full():
			p.commitBy(now)
		case len(p.tasks) > 0:
			p.work()
			continue
		default:
			p.backlog = false
			p.engine.Tick(now)
			wakeAt = deadline.Earlier(wakeAt, p.tickDispatcher(now))
			wakeAt = deadline.Earlier(wakeAt, p.engine.Deadline())
			batches = p.d.watcher.Batches()
			idleRequests = p.idleRequests
		}
		if len(p.tasks) == 0 && readsOnlyStdin(p.d.current.cfg.Sources) {
			inputEnded = p.d.watcher.Ended()
		}
		if p.engine.DueCheckpoints() > 0 {
			p.commitBy(now.Add(idleDelay))
		}
		if !p.commitAt.IsZero() && !now.Before(p.commitAt) {
			committerFree = p.d.committer.Free()
		} else {
			wakeAt = deadline.Earlier(wakeAt, p.commitAt)
		}
		timer.Stop()
		if !wakeAt.IsZero() {
			timer.Reset(wakeAt.Sub(now))
		}

		select {
		case b := <-batches:
			p.receive(b)
		case <-committerFree:
			p.submit()
		case request := <-p.requests:
			request()
		case request := <-idleRequests:
			request()
		case <-p.d.committer.PauseChanged():
		case <-timer.C:
		case <-inputEnded:
			return true
		case <-ctx.Done():
			return false
		}
	}
}

// commitSize is how many bytes may pile up for one commit.
func (p *pipeline) commitSize() int64 { return min(maxPendingBytes, p.queueSize/4) }

// full reports whether what is pending has to be committed before more is read.
func (p *pipeline) full() bool {
	return p.pendingSize() > p.commitSize() || p.engine.DueCheckpoints() > maxPendingChanges
}

// checkPause reports whether reading has to wait.
func (p *pipeline) checkPause(now time.Time) bool {
	reason := p.d.committer.PauseReason()
	if reason != "" {
		p.pause.paused(reason, now)
		return true
	}
	wasLong := p.pause.resumed(now)
	if wasLong {
		p.engine.Resume(now)
	}
	return false
}

// commitBy makes sure that the next commit is due no later than at.
func (p *pipeline) commitBy(at time.Time) { p.commitAt = deadline.Earlier(p.commitAt, at) }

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

// emit queues an event for the sinks that its rule names, or with none for all.
func (p *pipeline) emit(e *event.Event, to []string) {
	if !p.pending.HasEvents() {
		p.commitSoon(time.Now())
	}
	var now time.Time
	if p.dispatcher.NeedsTime() { // Reading the clock for each event would cost a few percent.
		now = time.Now()
	}
	p.history.add(p.dispatcher.Send(e, to, now))
}

// tickDispatcher ends the mutes and quiet hours that are over, and returns when it is next due.
func (p *pipeline) tickDispatcher(now time.Time) time.Time {
	size := p.pending.Size()
	next := p.dispatcher.Tick(now, p.engine.SendNew)
	if p.pending.Size() > size {
		p.commitBy(now)
	}
	return next
}

// submit gives what is pending to the committer, which has said it is free.
func (p *pipeline) submit() {
	for _, c := range p.engine.Checkpoints() {
		p.pending.Put(c.Key, c.Value)
	}
	p.dispatcher.Checkpoint()
	p.history.writeAfter(p.pending)
	p.pending.OnStored(p.pending.Release)
	p.d.committer.Submit(p.pending)
	p.pending = &committer.Changes{Batch: store.Batch{Buffers: p.pending.Buffers}}
	p.commitAt = time.Time{}
}

// commitAndWait returns when all so far is stored, or ctx has ended.
func (p *pipeline) commitAndWait(ctx context.Context) {
	done := make(chan struct{})
	p.pending.OnStored(func() { close(done) })
	select {
	case <-p.d.committer.Free():
		p.submit()
	case <-ctx.Done():
	}
	select {
	case <-done:
	case <-ctx.Done():
	}
}

// use switches to a version's sinks and sources at once, and to its rules between
// two batches. So what was read under the old sources meets the old rules. The
// sinks cannot wait, because a mended one may be what a suspended batch needs.
func (p *pipeline) use(v *version) {
	p.useSinks(v)
	p.d.watcher.Apply(v.plan, p.accept)
	p.announceRedaction(v)
	p.enqueue(record.Batch{}, func() {
		p.set = v.set
		p.engine.Use(v.set, time.Now())
		if v.set.Redacts() { // Until here, a mute may have kept events of the old rules.
			p.dispatcher.Mutes.EditKept(v.set.RedactAgain)
		}
		p.confirmRedaction(v)
		p.lookbacks.Switch(v.lookbacks, time.Now())
	})
	p.memory.loaded(v.set.Patterns(), time.Now())
	p.commitBy(time.Now())
}

func (p *pipeline) useSinks(v *version) {
	p.dispatcher.Use(v.cfg)
	p.queueSize = int64(v.cfg.MaxQueueSize)
	p.history.use(v.cfg, p.d.stateDir, p.d.log)
}
