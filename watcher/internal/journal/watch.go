package journal

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/feed"
)

// A fileWatch lists a journal's files, also while reading is paused, and
// remembers those that have been deleted. journalctl passes over them in silence.
type fileWatch struct {
	directory string
	troubles  *feed.TroubleBoard

	mu      sync.Mutex
	listing journalListing
	// deleted holds, by id, the files that have gone and are not yet accounted for.
	deleted map[string]journalFile
}

func (w *fileWatch) run(ctx context.Context, interval time.Duration) {
	earlier := ""
	for feed.Sleep(ctx, interval) {
		problems := w.refresh().problems
		trouble := ""
		if len(problems) > 0 {
			trouble = problems[0].Error()
		}
		if len(problems) > 1 {
			trouble += fmt.Sprintf(", and %d more like it", len(problems)-1)
		}
		// A file that is just being made has no header for a moment.
		if trouble == earlier {
			w.troubles.Set("files", trouble)
		}
		earlier = trouble
	}
}

// refresh lists the files anew.
func (w *fileWatch) refresh() journalListing {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, f := range w.listing.files {
		if f.entries > 0 && !f.isVolatile() {
			w.deleted[f.id] = f
		}
	}
	w.listing = listJournal(w.directory)
	for _, f := range w.listing.files {
		delete(w.deleted, f.id)
	}
	return w.listing
}

// latest returns the last listing.
func (w *fileWatch) latest() journalListing {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.listing
}

// takeDeleted returns and forgets the deleted files that are wanted.
func (w *fileWatch) takeDeleted(wanted func(journalFile) bool) []journalFile {
	w.mu.Lock()
	anyGone := len(w.deleted) > 0
	w.mu.Unlock()
	if !anyGone {
		return nil
	}
	w.refresh() // One listing can miss a file that is being renamed.
	w.mu.Lock()
	defer w.mu.Unlock()
	taken := slices.DeleteFunc(slices.Collect(maps.Values(w.deleted)), func(f journalFile) bool { return !wanted(f) })
	for _, f := range taken {
		delete(w.deleted, f.id)
	}
	return taken
}
