package daemon

import (
	"context"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/record"
)

// windUp ends the tasks at a stop. Batches that will be read again after the
// restart are dropped. The others are matched now, even past the queue's limit.
func (p *pipeline) windUp(ctx context.Context) {
	if p.d.stateDir != "" {
		p.dropRepeatableBatches()
	}
	for len(p.tasks) > 0 && ctx.Err() == nil {
		p.commitAndWait(ctx)
		p.work()
	}
	if slices.ContainsFunc(p.tasks, func(t task) bool { return len(t.batch.Blocks) > 0 }) {
		p.d.log.Error("the daemon had to stop before all that it had received was searched")
	}
}

// dropRepeatableBatches removes the tasks whose records will come again. A batch
// of nothing but positions stays, so that a source which a reload has added keeps
// its start. It goes too if it moves the position of a batch that was dropped.
func (p *pipeline) dropRepeatableBatches() {
	droppedKeys := map[string]bool{}
	isDropped := func(c record.Checkpoint) bool { return droppedKeys[c.Key] }
	var kept []task
	for i, t := range p.tasks {
		if !isRepeatable(t.batch) && !slices.ContainsFunc(t.batch.Checkpoints, isDropped) {
			kept = append(kept, t)
			continue
		}
		for _, c := range t.batch.Checkpoints {
			droppedKeys[c.Key] = true
		}
		if i == 0 { // Only the first task has started.
			p.leftHalfDone = true
			// The engine stands in the middle of a record. Use readies it for another.
			kept = append(kept, p.newTask(record.Batch{}, func() { p.engine.Use(p.set, time.Now()) }))
		}
	}
	p.tasks = kept
}

// isRepeatable reports whether a batch has records that its source delivers again,
// unless their position is stored or they are acknowledged.
func isRepeatable(b record.Batch) bool {
	return len(b.Blocks) > 0 && (len(b.Checkpoints) > 0 || b.Stored != nil)
}
