package delivery

import (
	"context"
	"encoding/json"
	"time"

	"github.com/logkarp/logkarp/internal/store"
)

// overflowCheckEvery is how often events that wait for a digest are checked for
// having become too many.
const overflowCheckEvery = time.Second

// A schedule is what the loop remembers across restarts for a sink with a Digest
// or RepeatAfterRestart. It is stored as that sink's memo.
type schedule struct {
	LastSent time.Time `json:"last_sent,omitzero"`
	// First and Count describe the batch that was last tried.
	First uint64 `json:"tried_first"`
	Count int    `json:"tried_count"`
}

func (l *loop) keepsSchedule() bool { return l.limits.Digest > 0 || l.limits.RepeatAfterRestart }

// resumeSchedule goes on from what an earlier delivery has stored.
func (l *loop) resumeSchedule(queue store.Queue) {
	// A memo that a sink of another type has left counts as none.
	_ = json.Unmarshal(queue.Memo, &l.schedule)
	if l.limits.RepeatAfterRestart && l.schedule.Count > 0 && l.schedule.First == queue.Cursor {
		l.repeatSize = l.schedule.Count
		l.dueEnd = l.schedule.First + uint64(l.schedule.Count)
	}
}

// storeSchedule reports whether the schedule and the cursor were stored before ctx ended.
func (l *loop) storeSchedule(ctx context.Context, next uint64) bool {
	memo, _ := json.Marshal(l.schedule) // Plain values cannot fail.
	return l.Committer.AdvanceNow(ctx, l.name, store.Cursor{Next: next, Memo: memo})
}

// beginTry notes a batch, and reports whether it may be sent.
func (l *loop) beginTry(running context.Context, first uint64, count int) bool {
	if first >= l.dueEnd {
		l.dueEnd = first + uint64(count)
	}
	isNoted := l.schedule.First == first && l.schedule.Count == count
	if isNoted || !l.limits.RepeatAfterRestart {
		return true
	}
	l.schedule.First = first
	l.schedule.Count = count
	return l.storeSchedule(running, first)
}

// awaitTurn lets further events join those that wait, and reports whether they are
// now to be sent. A retry, and the parts of a refused batch, have had their turn.
func (l *loop) awaitTurn(running context.Context) bool {
	if l.limits.Gather == 0 && l.limits.Digest == 0 || l.tracker.next.Load() < l.dueEnd {
		return true
	}
	l.batchSize = l.limits.Events
	// The clock may have been set back since the last message.
	untilDigest := min(time.Until(l.schedule.LastSent.Add(l.limits.Digest)), l.limits.Digest)
	due := time.NewTimer(max(l.limits.Gather, untilDigest))
	defer due.Stop()
	check := time.NewTicker(overflowCheckEvery)
	defer check.Stop()
	digestDue := time.Now().Add(untilDigest)
	for !l.overflows() {
		select {
		case <-running.Done():
			return false
		case <-l.group.stopping:
			return l.sendsAtStop(running, digestDue)
		case <-due.C:
			return true
		case <-check.C:
		}
	}
	return true
}

// sendsAtStop is true at once for events that only wait for others to join them.
// Those that wait for a digest stay queued if they can, and it waits for the delivery to end.
func (l *loop) sendsAtStop(running context.Context, digestDue time.Time) bool {
	if l.group.flushing.Load() || !time.Now().Before(digestDue) {
		return true
	}
	l.holding.Store(true)
	<-running.Done()
	return false
}

// overflows reports whether waiting on would do harm: more has come than one
// message can stand for, or the queues are full and reading has paused.
func (l *loop) overflows() bool {
	isFull := l.Waiting() >= uint64(l.limits.Events) || l.Store.Queue(l.name).Bytes >= int64(l.limits.Bytes)
	return isFull || l.Committer.PauseReason() != ""
}
