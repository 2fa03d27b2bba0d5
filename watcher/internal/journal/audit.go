package journal

import (
	"context"
	"time"
)

// An auditor compares the positions with the files' headers now and then, to
// find entries that the follower has skipped and nothing has come after.
type auditor struct {
	j *journal
	// behind holds the positions of the sequences that had unread entries last time.
	behind map[string]uint64
	// followerIdle says that the follower has had nothing to print since then.
	followerIdle bool
	// postponed counts the audits in a row that a busy follower has put off.
	postponed int
}

// noteWait takes the time for which the journal's goroutine had nothing to do.
func (a *auditor) noteWait(waited time.Duration) {
	a.followerIdle = a.followerIdle || waited > a.j.interval()/4
}

// run fetches the entries of each sequence that is stuck where it was last time.
func (a *auditor) run(ctx context.Context) {
	// A follower with a backlog will come to the entries, and in the right order.
	// But a busy journal must not put off the audit for ever.
	const maxPostponed = 20
	if !a.followerIdle && a.postponed < maxPostponed {
		a.postponed++
		return
	}
	a.followerIdle = false
	a.postponed = 0

	j := a.j
	listing := j.watch.latest()
	behind := map[string]uint64{}
	for _, sequence := range listing.sequences() {
		position := j.positions.number(sequence)
		if len(listing.after(sequence, position)) == 0 {
			j.endAttempts(sequence)
			continue
		}
		if earlier, ok := a.behind[sequence]; ok && earlier == position {
			j.catchUp(ctx, sequence)
		}
		behind[sequence] = j.positions.number(sequence)
	}
	for sequence := range j.attempts {
		if _, ok := behind[sequence]; !ok {
			j.endAttempts(sequence)
		}
	}
	a.behind = behind
	j.losses.checkDeleted()
	j.positions.prune(listing)
}
