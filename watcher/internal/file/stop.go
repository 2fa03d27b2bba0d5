package file

import "time"

// maxStopWait is the longest multiline_wait that a stop sits out. It covers that of
// a run with only paths, which has no position to read a held record again from.
const maxStopWait = 250 * time.Millisecond

// releaseHeldRecords lets the records end that only wait for a further line. It
// cuts none short: one that is still open is read again after a restart.
func (f *Follower) releaseHeldRecords() {
	due, ok := f.table.Outbox.LastRelease(time.Now().Add(maxStopWait))
	if !ok {
		return
	}
	time.Sleep(time.Until(due))
	f.reader.passTime(time.Now())
	f.sendOutbox()
	// Where the writer has gone on, its next lines end the record.
	for range len(f.reader.queue) {
		f.reader.step(time.Now())
		f.sendOutbox()
	}
}

// sendOutbox waits until the receiver has taken what there is to send.
func (f *Follower) sendOutbox() {
	f.table.Outbox.AddPositions()
	if !f.table.Outbox.IsEmpty() {
		f.host.Batches <- f.table.Outbox.Take()
		f.reader.swapBuffers()
	}
}
