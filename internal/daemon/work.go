package daemon

import (
	"iter"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/record"
)

// A task is one batch to match, or one switch of the rules.
//
// A single batch can cause gigabytes of events, as with much context or many
// rules. So a task is suspended whenever its events fill a commit, and goes on
// when there is room. Later tasks wait behind it, in order.
type task struct {
	// resume works until the task is suspended or done. It returns false once it is done.
	resume func() (struct{}, bool)
	// batch is empty for a switch of the rules.
	batch record.Batch
}

// newTask returns a task that has not started. work runs as a coroutine of the
// pipeline's goroutine.
func (p *pipeline) newTask(batch record.Batch, work func()) task {
	// A task that is left suspended at a stop ends with the process.
	resume, _ := iter.Pull(func(yield func(struct{}) bool) {
		p.suspend = func() { yield(struct{}{}) }
		work()
	})
	return task{resume: resume, batch: batch}
}

// enqueue adds a task, and starts it at once unless others are waiting.
func (p *pipeline) enqueue(batch record.Batch, work func()) {
	p.tasks = append(p.tasks, p.newTask(batch, work))
	if len(p.tasks) == 1 {
		p.work()
	}
}

// work goes on with the tasks, until they are done or a commit is needed.
func (p *pipeline) work() {
	for len(p.tasks) > 0 {
		if _, suspended := p.tasks[0].resume(); suspended {
			return
		}
		p.tasks = slices.Delete(p.tasks, 0, 1)
	}
}

// afterRecord suspends the running task if its events fill a commit.
func (p *pipeline) afterRecord() {
	// An ordinary batch fits in this, and is finished in one go.
	const margin = 1 << 20
	if p.pendingSize() > p.commitSize()+margin {
		p.suspend()
	}
}

// accept takes a batch that a reload or a stop hands over. Its task may have to
// wait, and the watcher's buffers do not last for that long.
func (p *pipeline) accept(b record.Batch) {
	for _, block := range b.Blocks {
		block.Detach()
	}
	p.receive(b)
}

func (p *pipeline) receive(b record.Batch) {
	p.enqueue(b, func() { p.match(b) })
}

// match turns a batch into events, and then takes its position.
func (p *pipeline) match(b record.Batch) {
	now := time.Now()
	size := 0
	for _, block := range b.Blocks {
		size += len(block.Data)
	}
	p.backlog = size > record.BufferSize/2
	if size > 0 {
		p.memory.busy(now)
	}
	for _, block := range b.Blocks {
		p.lookbacks.Note(block)
		p.engine.Process(block, now)
	}
	if p.backlog {
		p.engine.Backlog(time.Now())
		p.pacer.Backlog()
	}
	if !p.leftHalfDone {
		p.engine.EndBatch()
	}
	for _, c := range b.Checkpoints {
		p.pending.Put(c.Key, c.Value)
		p.commitBy(now.Add(idleDelay))
	}
	if b.Stored != nil {
		p.pending.OnStored(b.Stored)
	}
	if b.Stored != nil || p.pending.HasEvents() {
		p.commitSoon(now)
	}
}
