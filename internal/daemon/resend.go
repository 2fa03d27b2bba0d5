package daemon

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dispatch"
	"github.com/logkarp/logkarp/internal/store"
)

// resendPatience is how long a resend waits for a sink that takes no event, or
// for a commit. It is longer than the pace of the slowest chat.
const resendPatience = 20 * time.Second

// resend queues a sink's rejected events again, as fast as there is room.
func (d *daemon) resend(ctx context.Context, sink string) (store.Resent, error) {
	current := d.version()
	if current.deliveries[sink] == nil {
		return store.Resent{}, unknownSink(sink, slices.Collect(maps.Keys(current.deliveries)))
	}
	limit := int64(current.cfg.MaxQueueSize)
	current.deliveries[sink].TryAgain()
	counts, err := requeue(d.store, sink, limit, func(batch store.Batch) bool {
		if !d.awaitRoom(ctx, sink, batch.Size()) {
			return false
		}
		committing, cancel := context.WithTimeout(ctx, resendPatience)
		defer cancel()
		return d.committer.Commit(committing, batch)
	})
	if counts.Queued > 0 {
		d.log.Info("rejected events are queued again", "sink", sink, "events", counts.Queued)
	}
	return counts, err
}

// awaitRoom reports whether the queue has come to have room for so many bytes.
// It waits for as long as the sink is making that room.
func (d *daemon) awaitRoom(ctx context.Context, sink string, size int) bool {
	cursor := d.store.Queue(sink).Cursor
	progressed := time.Now()
	for {
		current := d.version()
		if hasRoom(d.store, slices.Collect(maps.Keys(current.deliveries)), int64(current.cfg.MaxQueueSize), size) {
			return true
		}
		queue := d.store.Queue(sink)
		if queue.Cursor != cursor {
			cursor = queue.Cursor
			progressed = time.Now()
		}
		if time.Since(progressed) > resendPatience {
			return false
		}
		select {
		case <-ctx.Done():
			return false
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// ResendStopped queues a sink's rejected events in the state of a daemon that
// is not running, which sends them at its next start. The config may lack its
// sinks, since those that have had an event are known from the state.
func ResendStopped(stateDir string, cfg *configs.Config, sink string) (store.Resent, error) {
	state, err := store.OpenExisting(stateDir)
	if err != nil {
		return store.Resent{}, err
	}
	names := slices.DeleteFunc(slices.Collect(maps.Keys(state.Queues())), dispatch.IsQuietQueue)
	for _, s := range cfg.Sinks {
		if !slices.Contains(names, s.Name) {
			names = append(names, s.Name)
		}
	}
	if !slices.Contains(names, sink) {
		return store.Resent{}, errors.Join(unknownSink(sink, names), state.Close())
	}
	limit := int64(cfg.MaxQueueSize)
	var commitErr error
	counts, err := requeue(state, sink, limit, func(batch store.Batch) bool {
		if !hasRoom(state, names, limit, batch.Size()) {
			return false
		}
		_, commitErr = state.Commit(&batch)
		return commitErr == nil
	})
	return counts, errors.Join(err, commitErr, state.Close())
}

// requeue passes batches of a sink's rejected events to commit, until it fails.
func requeue(state *store.Store, sink string, queueLimit int64, commit func(store.Batch) bool) (store.Resent, error) {
	const maxBatchSize = 1 << 20
	counts, err := state.Resend(sink, int(min(maxBatchSize, queueLimit/8)), func(events [][]byte) bool {
		var batch store.Batch
		for _, event := range events {
			batch.Add(sink, event, queueLimit)
		}
		return commit(batch)
	})
	if err != nil && counts.Queued > 0 {
		err = fmt.Errorf("%d events are queued again, but were not taken out of %s: %w", counts.Queued, state.RejectedPath(), err)
	}
	return counts, err
}

// hasRoom leaves a quarter of max_queue_size to new events, so that a resend
// neither pauses reading nor makes a sink drop its oldest.
func hasRoom(state *store.Store, sinks []string, queueLimit int64, size int) bool {
	var used int64
	for _, sink := range sinks {
		used += state.Queue(sink).Bytes
	}
	if used == 0 {
		return true // An empty queue takes even an event that is larger than the limit.
	}
	return used+int64(size) <= queueLimit/4*3
}

func unknownSink(sink string, known []string) error {
	slices.Sort(known)
	return fmt.Errorf("there is no sink %q; there are: %s", sink, strings.Join(known, ", "))
}
