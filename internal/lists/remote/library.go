// Package remote keeps the lists of pattern_urls fresh.
//
// Each URL has a goroutine, so a slow server holds up no other list. A download
// replaces the last good one only if it is whole, and a rule that names it
// can read it as a list. That one is kept in the state folder, for a start with
// no network. A URL is a secret: no message and no file holds more than its host.
package remote

import (
	"context"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/lists"
)

// Options configure a [Library].
type Options struct {
	// StateDir may be empty. Only with Writes is anything saved there.
	StateDir string
	Writes   bool
	Log      *slog.Logger
}

// A Library holds the lists of one process. It is safe for concurrent use.
type Library struct {
	Options
	client  *http.Client
	changed chan struct{}
	running sync.WaitGroup

	mu sync.Mutex
	// feeds has one for each URL.
	feeds map[string]*feed
}

// New returns a library with no lists.
func New(opts Options) *Library {
	return &Library{Options: opts, client: newClient(), changed: make(chan struct{}, 1), feeds: map[string]*feed{}}
}

// HasURLs reports whether any rule has pattern_urls.
func HasURLs(rules []schema.Rule) bool {
	return slices.ContainsFunc(rules, func(r schema.Rule) bool { return len(r.PatternURLs) > 0 })
}

// A wish is what all rules want of one URL.
type wish struct {
	name    string
	refresh time.Duration
	ways    map[lists.Options]bool
}

// wayOf returns how a rule reads the list of one of its URLs, and where that stands among its lists.
func wayOf(r *schema.Rule, url int) (_ lists.Options, list int) {
	list = len(r.Lists) - len(r.PatternURLs) + url
	return lists.Options{Name: r.ListInfo[list].Name, Match: r.Match, Column: r.ListColumn, Limit: maxSize}, list
}

func wishesOf(rules []schema.Rule) map[string]*wish {
	wishes := map[string]*wish{}
	for i := range rules {
		r := &rules[i]
		for n, url := range r.PatternURLs {
			way, _ := wayOf(r, n)
			if wishes[url] == nil {
				wishes[url] = &wish{name: way.Name, refresh: r.Refresh, ways: map[lists.Options]bool{}}
			}
			wishes[url].refresh = min(wishes[url].refresh, r.Refresh)
			wishes[url].ways[way] = true
		}
	}
	return wishes
}

// open makes the feeds those of some rules, with their copies read, and returns them.
func (l *Library) open(rules []schema.Rule) (feeds []*feed) {
	wishes := wishesOf(rules)
	l.mu.Lock()
	defer l.mu.Unlock()
	for url, f := range l.feeds {
		if wishes[url] == nil {
			if f.stop != nil {
				f.stop()
			}
			delete(l.feeds, url)
		}
	}
	for url, w := range wishes {
		if l.feeds[url] == nil {
			l.feeds[url] = &feed{
				library: l, url: url, path: l.pathOf(url),
				wake: make(chan struct{}, 1), tried: make(chan struct{}), readings: map[lists.Options]reading{},
			}
		}
		l.feeds[url].want(w)
		feeds = append(feeds, l.feeds[url])
	}
	return feeds
}

func (l *Library) folder() string { return filepath.Join(l.StateDir, "lists") }

func (l *Library) pathOf(url string) string {
	if l.StateDir == "" {
		return ""
	}
	return filepath.Join(l.folder(), copyName(url))
}

// FetchOnce fetches the lists of some rules now, for a command that does not stay.
func (l *Library) FetchOnce(ctx context.Context, rules []schema.Rule) {
	var group sync.WaitGroup
	for _, f := range l.open(rules) {
		group.Go(func() { f.fetch(ctx) })
	}
	group.Wait()
}

// Follow keeps the lists of some rules fresh from now on, and no others. It
// returns when each list with no copy has been tried, or ctx has ended. It
// waits for a list only once, and is called by one goroutine at a time.
func (l *Library) Follow(ctx context.Context, rules []schema.Rule) {
	var awaited []chan struct{}
	for _, f := range l.open(rules) {
		f.mu.Lock()
		if f.isIncomplete() && !f.waitedFor {
			awaited = append(awaited, f.tried)
		}
		f.waitedFor = true
		f.mu.Unlock()
		if f.stop == nil {
			var following context.Context
			following, f.stop = context.WithCancel(context.WithoutCancel(ctx))
			l.running.Go(func() { f.keepFresh(following) })
		}
	}
	for _, tried := range awaited {
		select {
		case <-tried:
		case <-ctx.Done():
		}
	}
}

// Changed is signalled when a list has changed since the last [Library.Fill].
func (l *Library) Changed() <-chan struct{} { return l.changed }

// Fill returns a copy of some rules, with the present entries of their URLs. It
// also returns what the reader has to say about those lists.
func (l *Library) Fill(rules []schema.Rule) (filled []schema.Rule, warnings []schema.Problem) {
	select {
	case <-l.changed:
	default:
	}
	filled = slices.Clone(rules)
	for i := range filled {
		r := &filled[i]
		r.Lists = slices.Clone(r.Lists)
		r.ListInfo = slices.Clone(r.ListInfo)
		for n, url := range r.PatternURLs {
			way, at := wayOf(r, n)
			if list := l.listOf(url, way); list != nil {
				r.Lists[at] = list.Entries
				r.ListInfo[at] = list.Info
				r.ListInfo[at].Name = way.Name
				warnings = append(warnings, list.Warnings...)
			}
		}
	}
	return filled, warnings
}

func (l *Library) feedOf(url string) *feed {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.feeds[url]
}

func (l *Library) listOf(url string, way lists.Options) *lists.List {
	f := l.feedOf(url)
	if f == nil {
		return nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.readings[way].list
}

// A Health says how the list of a URL is doing.
type Health struct {
	// Size is the number of bytes that were downloaded.
	Size int64
	// Changed is when the list last came with another content, and Confirmed is when
	// its server last answered for it. Both are zero if there is no copy.
	Changed, Confirmed time.Time
	// Failure is the error of the last try, or why the rule cannot read what that brought.
	Failure  error
	FailedAt time.Time
}

// Health returns that of the list at r.PatternURLs[url].
func (l *Library) Health(r *schema.Rule, url int) Health {
	f := l.feedOf(r.PatternURLs[url])
	if f == nil {
		return Health{}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	h := Health{Size: f.version.Size, Changed: f.version.Changed, Confirmed: f.confirmed, Failure: f.failure}
	if f.failure != nil {
		h.FailedAt = f.failedAt
		return h
	}
	way, _ := wayOf(r, url)
	if refusal := f.readings[way].refusal; refusal != nil {
		h.Failure = refusal
		h.FailedAt = f.confirmed
	}
	return h
}

// Files returns those that are written for some rules.
func (l *Library) Files(rules []schema.Rule) (paths []string) {
	for url := range wishesOf(rules) {
		if path := l.pathOf(url); path != "" {
			paths = append(paths, path, path+".new")
		}
	}
	return paths
}

// RemoveUnused deletes the copies that none of some rules names, once they are old.
// Until then, a change of the config can be taken back with no network.
func (l *Library) RemoveUnused(rules []schema.Rule) {
	const keepUnused = 7 * 24 * time.Hour
	if l.StateDir == "" {
		return
	}
	used := l.Files(rules)
	entries, _ := os.ReadDir(l.folder()) // Most daemons have no such folder.
	for _, entry := range entries {
		path := filepath.Join(l.folder(), entry.Name())
		if info, err := entry.Info(); err == nil && !slices.Contains(used, path) && time.Since(info.ModTime()) > keepUnused {
			_ = os.Remove(path) // The next reload tries again.
		}
	}
}

// Close stops all fetching, and waits for that.
func (l *Library) Close() {
	l.open(nil)
	l.running.Wait()
}
