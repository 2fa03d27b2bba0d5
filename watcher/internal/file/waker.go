package file

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"syscall"

	"github.com/fsnotify/fsnotify"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
)

// A waker delivers change events for a set of folders. Events are only hints:
// without them, everything still works at the pace of the poll.
type waker struct {
	log *slog.Logger
	// notify is nil if the system has none to give.
	notify  *fsnotify.Watcher
	events  <-chan fsnotify.Event
	errs    <-chan error
	watched map[string]content.FileID
	warned  bool
}

func newWaker(log *slog.Logger) *waker {
	w := &waker{log: log, watched: map[string]content.FileID{}}
	notify, err := fsnotify.NewBufferedWatcher(256)
	if err != nil {
		w.warn(err)
		return w
	}
	w.notify = notify
	w.events = notify.Events
	w.errs = notify.Errors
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
			_ = w.notify.Remove(folder) // It fails if the folder is gone.
			delete(w.watched, folder)
		}
	}
	for folder := range folders {
		// A deleted folder sends no event while one of its files is open, so only
		// its identity shows that another has taken the name.
		info, err := os.Stat(folder)
		if err == nil && w.watched[folder] != content.IDOf(info) {
			_ = w.notify.Remove(folder)
			err = w.notify.Add(folder)
			if err == nil {
				w.watched[folder] = content.IDOf(info)
				added = true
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

// forget notes that a name has gone. A folder that gets it later is another one.
func (w *waker) forget(name string) { delete(w.watched, name) }
