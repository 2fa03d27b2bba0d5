package journal

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/logkarp/logkarp/watcher/record"
)

// These are the follower's topics on the trouble board.
const (
	// followerTopic is for what journalctl prints on standard error.
	followerTopic = "follower"
	// exitTopic is for the reason why it has ended.
	exitTopic = "exit"
)

// A follower keeps one journalctl --follow running, and checks that it
// skips nothing. Its methods belong to the journal's goroutine.
type follower struct {
	j     *journal
	group *sync.WaitGroup

	// restart fires when the next journalctl is due. That sends what it prints to
	// entries, and then why it has stopped to ended.
	restart *time.Timer
	entries chan []*journalEntry
	ended   chan error

	retry   *backoff.ExponentialBackOff
	started time.Time
	// stop ends the current journalctl, and filesAtStart is the files that it found.
	stop         context.CancelCauseFunc
	filesAtStart []string
	// complained says that it has printed something on standard error.
	complained atomic.Bool
	// The follower has printed every number from runStart to previous, in one boot.
	runStart uint64
	previous journalCursor
}

func newFollower(j *journal, group *sync.WaitGroup) *follower {
	return &follower{
		j: j, group: group, restart: time.NewTimer(0), entries: make(chan []*journalEntry), ended: make(chan error, 1),
		retry: &backoff.ExponentialBackOff{InitialInterval: 200 * time.Millisecond, Multiplier: 2, MaxInterval: 15 * time.Second},
	}
}

// start runs a journalctl from the last cursor on.
func (f *follower) start(ctx context.Context) {
	const provesHealthy = 2 * time.Second
	f.started = time.Now()
	query := entryQuery{args: []string{"--follow", "--no-tail", "--boot=all"}}
	if cursor := f.j.positions.cursor; cursor.sequence != "" {
		query.args = append(query.args, "--cursor="+cursor.text)
	}
	f.complained.Store(false)
	f.filesAtStart = f.j.watch.latest().names()
	ctx, stop := context.WithCancelCause(ctx)
	f.stop = stop
	ctl := f.j.journalctlFor(followerTopic)
	complain := ctl.complain
	ctl.complain = func(line string) {
		f.complained.Store(true)
		complain(line)
	}
	f.group.Go(func() {
		healthy := time.AfterFunc(provesHealthy, func() {
			f.j.troubles.Set(exitTopic, "")
			if !f.complained.Load() {
				f.j.troubles.Set(followerTopic, "")
			}
		})
		err := ctl.run(ctx, query, func(r *exportReader) error { return f.pass(ctx, r) })
		healthy.Stop()
		stop(cmp.Or(err, errors.New("journalctl ended")))
		f.ended <- context.Cause(ctx)
	})
}

// pass runs on a goroutine of its own, and passes on entries in groups.
func (f *follower) pass(ctx context.Context, r *exportReader) error {
	var entries []*journalEntry
	size := 0
	for {
		entry, err := r.readEntry(f.j.entryLimit)
		if err == nil {
			entries = append(entries, entry)
			size += entry.size
			if r.hasMore() && size < record.BufferSize {
				continue
			}
		}
		select {
		case f.entries <- entries:
		case <-ctx.Done():
			return ctx.Err()
		}
		if err != nil {
			return err
		}
		entries = nil
		size = 0
	}
}

var errFilesChanged = errors.New("the journal's files have changed")

// recheckComplaint restarts a journalctl whose complaint may no longer hold. It
// would never take one back.
func (f *follower) recheckComplaint() {
	if f.complained.Load() && !slices.Equal(f.filesAtStart, f.j.watch.latest().names()) {
		f.stop(errFilesChanged)
	}
}

// noteEnd schedules the next journalctl, after one has ended with err.
func (f *follower) noteEnd(ctx context.Context, err error) {
	if ctx.Err() != nil {
		return
	}
	if errors.Is(err, errFilesChanged) {
		f.restart.Reset(0)
		return
	}
	f.j.troubles.Set(exitTopic, err.Error())
	if time.Since(f.started) > f.retry.MaxInterval {
		f.retry.Reset()
	}
	f.restart.Reset(f.retry.NextBackOff())
}

// handle takes the entries that are new, after fetching any that were skipped.
func (f *follower) handle(ctx context.Context, entries []*journalEntry) {
	j := f.j
	for _, entry := range entries {
		cursor := entry.cursor
		f.extendRun(cursor)
		if cursor.number <= j.positions.number(cursor.sequence) {
			continue
		}
		if !f.isNext(cursor) {
			// Where fetching has failed, the audit tries again, and this entry must not
			// overtake the others.
			if j.attempts[cursor.sequence] != nil {
				continue
			}
			if caughtUp := j.catchUp(ctx, cursor.sequence); !caughtUp {
				continue
			}
			if cursor.number <= j.positions.number(cursor.sequence) {
				continue
			}
			j.losses.checkJump(cursor)
		}
		if err := j.take(ctx, entry); err != nil {
			return
		}
	}
}

func (f *follower) extendRun(cursor journalCursor) {
	if cursor.boot != f.previous.boot || cursor.number != f.previous.number+1 {
		f.runStart = cursor.number
	}
	f.previous = cursor
}

// isNext reports whether an entry surely comes next in its sequence. Numbers may
// be left out there if the follower has just shown them in other sequences.
func (f *follower) isNext(cursor journalCursor) bool {
	position := f.j.positions.number(cursor.sequence)
	return cursor.number == position+1 || position >= f.runStart
}
