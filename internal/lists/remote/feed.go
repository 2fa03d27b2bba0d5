package remote

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"sync"
	"time"

	"github.com/logkarp/logkarp/internal/lists"
)

// A failed download is tried again after firstRetry. The pause then doubles, up to maxRetry or the refresh.
const (
	firstRetry = 5 * time.Second
	maxRetry   = 15 * time.Minute
)

// A feed is the list at one URL.
type feed struct {
	library *Library
	url     string
	// path is where its copy is kept. It is empty if there is no state folder.
	path string
	// wake says that what the rules want has changed, and stop ends its goroutine.
	wake chan struct{}
	stop context.CancelFunc

	mu sync.Mutex
	// name is what messages call it.
	name    string
	refresh time.Duration
	// parsed has the list in each way that a rule reads it. A value is nil while there is no good copy.
	parsed  map[lists.Options]*lists.List
	version version
	// unsaved is the last good download, if that is not on disk.
	unsaved *content
	// confirmed is when the server last sent the list, or said that it was unchanged.
	confirmed time.Time
	// failure is the error of the last try, and failures counts those in a row.
	failure  error
	failedAt time.Time
	failures int
	// asked is set once this process has asked the server.
	asked bool
	// tried is closed when the try that is due or under way has ended.
	tried chan struct{}
}

// want says how the rules read the list. It reads the copy in those ways that are new.
func (f *feed) want(w *wish) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.name = w.name
	f.refresh = w.refresh
	maps.DeleteFunc(f.parsed, func(opts lists.Options, _ *lists.List) bool { return !w.ways[opts] })
	for opts := range w.ways {
		if _, known := f.parsed[opts]; !known {
			f.parsed[opts] = f.readCopy(opts)
			f.failures = 0 // The new way may be what mends it.
		}
	}
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

// readCopy returns nil if there is no copy that can be read in a way.
func (f *feed) readCopy(opts lists.Options) *lists.List {
	c := f.unsaved
	var err error
	if c == nil && f.path != "" {
		c, f.confirmed, err = readCopy(f.path)
	}
	var list *lists.List
	if c != nil {
		f.version = c.version
		list, err = c.read(f.url, opts, nil)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
		f.library.Log.Warn("the kept copy of a list cannot be used", "list", f.name, "error", scrubbed(err, f.url))
	}
	return list
}

// isIncomplete reports whether some rule has no list. The caller holds the lock.
func (f *feed) isIncomplete() bool {
	for _, list := range f.parsed {
		if list == nil {
			return true
		}
	}
	return false
}

// due returns when the list is next to be fetched.
func (f *feed) due() time.Time {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.failures > 0 && errors.Is(f.failure, errTooOften):
		return f.failedAt.Add(f.refresh)
	case f.failures > 0:
		const mostDoublings = 10
		return f.failedAt.Add(min(firstRetry<<min(f.failures-1, mostDoublings), maxRetry, f.refresh))
	case f.isIncomplete(), !f.asked:
		return time.Time{}
	default:
		return f.confirmed.Add(f.refresh)
	}
}

// keepFresh fetches the list whenever that is due, until ctx ends.
func (f *feed) keepFresh(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-time.After(time.Until(f.due())):
			f.fetch(ctx)
		case <-f.wake:
		case <-ctx.Done():
		}
	}
}

// fetch tries once, and notes the outcome.
func (f *feed) fetch(ctx context.Context) {
	err := f.update(ctx)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.asked = true
	close(f.tried)
	f.tried = make(chan struct{})
	switch {
	case ctx.Err() != nil:
	case err == nil:
		if f.failure != nil {
			f.library.Log.Info("a list has been fetched again", "list", f.name)
		}
		f.failure = nil
		f.failures = 0
	default:
		if f.failure == nil || f.failure.Error() != err.Error() {
			f.warn(err)
		}
		f.failure = err
		f.failedAt = time.Now()
		f.failures++
	}
}

func (f *feed) warn(err error) {
	message := "a list cannot be fetched; its last good copy stays in use"
	if f.isIncomplete() {
		message = "a list cannot be fetched, and there is no copy of it; its entries match nothing"
	}
	f.library.Log.Warn(message, "list", f.name, "error", err)
}

// update downloads the list, and takes it in place of the last if every rule can read it.
func (f *feed) update(ctx context.Context) error {
	f.mu.Lock()
	earlier := f.version
	if f.isIncomplete() {
		earlier = version{}
	}
	parsed := maps.Clone(f.parsed)
	f.mu.Unlock()

	c, err := download(ctx, f.library.client, f.url, earlier)
	if errors.Is(err, errNotModified) {
		f.confirm(earlier)
		return nil
	}
	if err != nil {
		return err
	}
	if c.Sum == earlier.Sum {
		c.Changed = earlier.Changed
		f.confirm(c.version)
		return nil
	}
	if err := c.checkMediaType(earlier); err != nil {
		return scrubbed(err, f.url)
	}
	for opts, previous := range parsed {
		parsed[opts], err = c.read(f.url, opts, previous)
		if err != nil {
			return scrubbed(err, f.url)
		}
	}
	f.take(c, parsed)
	return nil
}

// confirm notes that the list has not changed.
func (f *feed) confirm(v version) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.version = v
	f.confirmed = time.Now()
	if f.unsaved != nil {
		f.unsaved = f.save(f.unsaved)
	} else if f.library.Writes {
		_ = os.Chtimes(f.path, time.Time{}, f.confirmed) // At worst, the copy seems older after a start.
	}
}

func (f *feed) take(c *content, parsed map[lists.Options]*lists.List) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.unsaved = f.save(c)
	f.version = c.version
	f.confirmed = time.Now()
	for opts := range f.parsed {
		f.parsed[opts] = parsed[opts] // A way that was added meanwhile is left nil, and so fetched again.
	}
	select {
	case f.library.changed <- struct{}{}:
	default:
	}
}

// save writes a download to disk. It returns that if it has to stay in memory, and else nil.
func (f *feed) save(c *content) (unsaved *content) {
	if f.path == "" || !f.library.Writes {
		return c
	}
	if err := writeCopy(f.path, c); err != nil {
		f.library.Log.Warn("a list is in use, but its copy cannot be saved for the next start", "list", f.name, "error", err)
		return c
	}
	return nil
}
