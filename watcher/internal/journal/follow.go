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

const followerTopic = "follower"

// A journalFollower keeps one journalctl --follow running, and checks that it
// skips nothing. Its methods belong to the journal's goroutine.
type journalFollower struct {
	j     *journal
	group *sync.WaitGroup

	restart *time.Timer
	entries chan []*journalEntry
	ended   chan error

	retry   *backoff.ExponentialBackOff
	started time.Time
	// stop ends the current journalctl, and filesAtStart is the files that it found.
	stop         context.CancelCauseFunc
	filesAtStart []string
	complained   atomic.Bool
	// The follower has printed every number from runStart to previous, in one boot.
	runStart uint64
	previous journalCursor
}

func newJournalFollower(j *journal, group *sync.WaitGroup) *journalFollower {
	return &journalFollower{
		j: j, group: group, restart: time.NewTimer(0), entries: make(chan []*journalEntry), ended: make(chan error, 1),
		retry: &backoff.ExponentialBackOff{InitialInterval: 200 * time.Millisecond, Multiplier: 2, MaxInterval: 15 * time.Second},
	}
}

func (f *journalFollower) start(ctx context.Context) {
	const provesHealthy = 2 * time.Second
	f.started = time.Now()
	query := journalQuery{args: []string{"--follow", "--no-tail", "--boot=all"}}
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
			f.j.troubles.Set("exit", "")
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
func (f *journalFollower) pass(ctx context.Context, r *exportReader) error {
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
func (f *journalFollower) recheckComplaint() {
	if f.complained.Load() && !slices.Equal(f.filesAtStart, f.j.watch.latest().names()) {
		f.stop(errFilesChanged)
	}
}

func (f *journalFollower) noteEnd(ctx context.Context, err error) {
	if ctx.Err() != nil {
		return
	}
	if errors.Is(err, errFilesChanged) {
		f.restart.Reset(0)
		return
	}
	f.j.troubles.Set("exit", err.Error())
	if time.Since(f.started) > f.retry.MaxInterval {
		f.retry.Reset()
	}
	f.restart.Reset(f.retry.NextBackOff())
}

func (f *journalFollower) handle(ctx context.Context, entries []*journalEntry) {
	j := f.j
	for _, entry := range entries {
		cursor := entry.cursor
		f.extendRun(cursor)
		if cursor.number <= j.positions.number(cursor.sequence) {
			continue
		}
		if !f.isNext(cursor) {
			if j.attempts[cursor.sequence] != nil || !j.catchUp(ctx, cursor.sequence) {
				continue // The audit tries again, and this entry must not overtake the others.
			}
			if cursor.number <= j.positions.number(cursor.sequence) {
				continue
			}
			j.losses.checkJump(cursor)
		}
		if j.take(ctx, entry) != nil {
			return
		}
	}
}

func (f *journalFollower) extendRun(cursor journalCursor) {
	if cursor.boot != f.previous.boot || cursor.number != f.previous.number+1 {
		f.runStart = cursor.number
	}
	f.previous = cursor
}

// isNext reports whether an entry surely comes next in its sequence. Numbers may
// be left out there if the follower has just shown them in other sequences.
func (f *journalFollower) isNext(cursor journalCursor) bool {
	position := f.j.positions.number(cursor.sequence)
	return cursor.number == position+1 || position >= f.runStart
}
