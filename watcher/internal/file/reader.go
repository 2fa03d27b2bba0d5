package file

import (
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/file/stream"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/record"
)

// holePatience is how long reading waits before zeros that may be filled in.
const holePatience = 2 * time.Second

// A reader gives the logs their turns, a buffer at a time, so that a busy one
// cannot starve the others.
type reader struct {
	table    *stream.Table
	schedule *schedule
	// queue has the families that may have something to read.
	queue []*stream.Family
	// filling is the buffer for the next read. The receiver still has the one that was sent.
	filling, sent *frame.Buffer
}

func (r *reader) hasWork() bool { return len(r.queue) > 0 }

func (r *reader) enqueue(family *stream.Family) {
	if !family.Queued {
		family.Queued = true
		r.queue = append(r.queue, family)
	}
}

// swapBuffers is called when the receiver has taken a batch, and so is done with the one before.
func (r *reader) swapBuffers() { r.filling, r.sent = r.sent, r.filling }

// step reads one buffer of the family whose turn it is.
func (r *reader) step(now time.Time) {
	if !r.hasWork() {
		return
	}
	family := r.queue[0]
	family.Queued = false
	r.queue = r.queue[1:]

	// Sizes are taken newest first, and read oldest first. So all that a writer
	// put in the old file before it moved on to the new one is read in order.
	for _, s := range slices.Backward(family.Streams) {
		r.refresh(s)
	}
	for _, s := range family.Streams {
		r.table.ReadFilledHoles(s)
		switch {
		case s.State() == stream.MaybeCopy:
			return
		case s.NeedsCheck || s.CanBeRead() && s.State() != stream.Reading:
			r.schedule.surveySoon()
			return
		case s.CanBeRead():
			r.read(s, now)
			r.enqueue(family)
			return
		}
	}
}

func (r *reader) refresh(s *stream.Stream) {
	r.table.Refresh(s)
	if s.Loss.SearchesLeft > 0 {
		r.schedule.surveySoon()
	}
	r.schedule.surveyBy(s.WaitsUntil(time.Now()))
}

func (r *reader) read(s *stream.Stream, now time.Time) {
	if r.filling == nil {
		r.filling = &frame.Buffer{Bytes: make([]byte, record.BufferSize)}
	}
	r.table.ReadNext(s, r.filling, now, holePatience)
	r.schedule.surveyBy(s.WaitsUntil(now))
}

// passTime lets unfinished records fall due, where their writer really has paused.
func (r *reader) passTime(now time.Time) {
	r.table.Outbox.PassTime(now, func(s *stream.Stream) (hasMore bool) {
		r.refresh(s)
		if s.CanBeRead() {
			r.enqueue(s.Family)
		}
		return s.CanBeRead()
	})
}
