package stream

import (
	"encoding/json"
	"time"

	"github.com/logkarp/logkarp/watcher/record"
)

// An Outbox gathers the next batch: blocks from the streams' framers, and the
// positions that they lead to.
type Outbox struct {
	Batch record.Batch
	// changed has the streams whose position is not in the batch yet.
	changed map[*Stream]bool
	// waiting has the streams whose framer has a deadline.
	waiting map[*Stream]bool
}

func newOutbox() *Outbox { return &Outbox{changed: map[*Stream]bool{}, waiting: map[*Stream]bool{}} }

// IsEmpty reports whether there is nothing to send.
func (o *Outbox) IsEmpty() bool { return len(o.Batch.Blocks) == 0 && len(o.Batch.Checkpoints) == 0 }

// Take returns the batch, and starts another.
func (o *Outbox) Take() record.Batch {
	batch := o.Batch
	o.Batch = record.Batch{}
	return batch
}

// MarkChanged notes that a stream's position has to be stored.
func (o *Outbox) MarkChanged(s *Stream) { o.changed[s] = true }

// AddPositions completes the batch with the positions that have changed.
func (o *Outbox) AddPositions() {
	for s := range o.changed {
		checkpoint := record.Checkpoint{Key: keyPrefix + s.ID}
		if !s.IsForgotten() {
			s.HolderTruncated = s.Loss.Truncated
			checkpoint.Value, _ = json.Marshal(s.Position) // Plain values cannot fail.
		}
		o.Batch.Checkpoints = append(o.Batch.Checkpoints, checkpoint)
	}
	clear(o.changed)
}

// Collect takes the blocks that a stream's framer has made, and moves its position.
func (o *Outbox) Collect(s *Stream) {
	o.MarkChanged(s)
	delete(o.waiting, s)
	if s.framer == nil {
		return
	}
	o.Batch.Blocks = append(o.Batch.Blocks, s.framer.Take()...)
	o.endHandover(s)
	if !s.handover.isPinned {
		s.Offset = s.framer.ResumeAt()
	}
	s.Replay = max(s.Replay, s.framer.DoneUpTo())
	if s.Replay <= s.Offset {
		s.Replay = 0
	}
	if !s.framer.Deadline().IsZero() {
		o.waiting[s] = true
	}
}

// Finish ends a stream's last record, and tells the receiver that the stream is over.
func (o *Outbox) Finish(s *Stream) {
	if s.handover.isPinned {
		return // It is finished when its last record is.
	}
	if s.framer != nil {
		s.framer.Finish()
		o.Collect(s)
		s.framer = nil
	}
	o.Batch.Blocks = append(o.Batch.Blocks, &record.Block{Origin: &record.Origin{Stream: s.ID}, Ended: true})
}

// Retire finishes a stream that has been read, unless its last record may go on in the next.
func (o *Outbox) Retire(s *Stream) {
	if s.framer != nil && !s.AwaitsSuccessor() {
		o.Finish(s)
	}
}

// PassTime lets the framers whose deadline has come act on the pause. It first
// asks hasMore, because a stream may only seem to have paused.
func (o *Outbox) PassTime(now time.Time, hasMore func(*Stream) bool) {
	for s := range o.waiting {
		if now.Before(s.framer.Deadline()) {
			continue
		}
		if hasMore(s) {
			s.framer.Postpone(now)
			continue
		}
		s.framer.Idle(now)
		o.Collect(s)
	}
}

// Deadline returns the first deadline of any framer, or the zero time.
func (o *Outbox) Deadline() (first time.Time) {
	for s := range o.waiting {
		if at := s.framer.Deadline(); first.IsZero() || at.Before(first) {
			first = at
		}
	}
	return first
}

// LastRelease returns the last moment, up to a limit, at which multiline_wait
// ends for some record. It returns false if there is none.
func (o *Outbox) LastRelease(limit time.Time) (last time.Time, ok bool) {
	for s := range o.waiting {
		if at, waits := s.framer.ReleaseAt(); waits && at.After(last) && !at.After(limit) {
			last = at
		}
	}
	return last, !last.IsZero()
}
