package file

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"syscall"
	"time"

	"github.com/fsnotify/fsnotify"
)

// A waker delivers change events for a set of folders. Events are only hints:
// without them, everything still works at the pace of the poll.
type waker struct {
	log     *slog.Logger
	notify  *fsnotify.Watcher // nil if there is none to be had
	events  <-chan fsnotify.Event
	errs    <-chan error
	watched map[string]fileID
	warned  bool
}

func newWaker(log *slog.Logger) *waker {
	w := &waker{log: log, watched: map[string]fileID{}}
	notify, err := fsnotify.NewBufferedWatcher(256)
	if err != nil {
		w.warn(err)
		return w
	}
	w.notify, w.events, w.errs = notify, notify.Events, notify.Errors
	return w
}

func (w *waker) warn(err error) {
	if !w.warned {
		w.warned = true
		w.log.Warn("no change events, so files are polled; raise fs.inotify.max_user_watches and max_user_instances for prompt alerts", "error", err)
	}
}

// watch makes folders the watched set, and reports whether it added one. What
// happened there before that has sent no event.
func (w *waker) watch(folders map[string]bool) (added bool) {
	if w.notify == nil {
		return false
	}
	for folder := range w.watched {
		if !folders[folder] {
			_ = w.notify.Remove(folder) // gone by itself, if the folder is
			delete(w.watched, folder)
		}
	}
	for folder := range folders {
		// A deleted folder sends no event while one of its files is open, so only
		// its identity shows that another has taken the name.
		info, err := os.Stat(folder)
		if err == nil && w.watched[folder] != idOf(info) {
			_ = w.notify.Remove(folder)
			if err = w.notify.Add(folder); err == nil {
				w.watched[folder], added = idOf(info), true
			}
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) && !errors.Is(err, syscall.ENOTDIR) {
			w.warn(err)
		}
	}
	return added
}

func (w *waker) close() {
	if w.notify != nil {
		_ = w.notify.Close()
	}
}

// wake acts on one change event.
func (f *Follower) wake(event fsnotify.Event) {
	s := f.byName[event.Name]
	if s != nil && event.Has(fsnotify.Write) {
		s.sawWrite = true
	}
	switch {
	case event.Has(fsnotify.Remove) || event.Has(fsnotify.Rename):
		delete(f.waker.watched, event.Name) // a folder of that name is another one
		f.surveySoon()
	case event.Has(fsnotify.Create):
		f.surveySoon()
	case s != nil && s.content != nil && !s.failed:
		f.enqueue(s.family)
	case s != nil || f.listed[event.Name]:
		f.surveySoon()
	}
}

// surveySoon asks for a survey as early as their cost allows.
func (f *Follower) surveySoon() {
	if f.surveyAt.After(f.earliest) {
		f.surveyAt = f.earliest
	}
}

// surveyBy asks for a survey at a moment, unless that is zero or past.
func (f *Follower) surveyBy(at time.Time) {
	if !at.After(time.Now()) {
		return
	}
	if f.awaitedAt.IsZero() || at.Before(f.awaitedAt) {
		f.awaitedAt = at
	}
	if at.Before(f.surveyAt) {
		f.surveyAt = at
	}
}

// schedule spaces surveys by what they cost: the poll takes a five-hundredth
// of a core, and a storm of events at most a fifth.
func (f *Follower) schedule(began time.Time) {
	const maxPoll, maxPause = 10 * time.Second, 250 * time.Millisecond
	now := time.Now()
	cost := now.Sub(began)
	f.earliest = now.Add(min(4*cost, maxPause))
	f.surveyAt = now.Add(max(f.minPoll, min(500*cost, maxPoll)))
	if !f.awaitedAt.IsZero() && f.awaitedAt.Before(f.surveyAt) {
		f.surveyAt = f.awaitedAt
	}
}
