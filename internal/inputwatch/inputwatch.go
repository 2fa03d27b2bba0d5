// Package inputwatch notices when a config or one of its lists has changed, and has come to rest.
package inputwatch

import (
	"context"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/logkarp/logkarp/configs"
)

const (
	// inputsPoll is how often the files are looked at.
	inputsPoll = 2 * time.Second
	// inputsRest is how long changed files must stay as they are to be read.
	inputsRest = 250 * time.Millisecond
	// maxWriterWait bounds the wait for a program that keeps one open to write.
	maxWriterWait = 15 * time.Second
)

// A Watch notices changes to a config and its lists. Change events only
// make it look sooner than the poll would.
type Watch struct {
	notify *fsnotify.Watcher
	log    *slog.Logger
}

// New returns a watch that has to be closed.
func New(log *slog.Logger) Watch {
	notify, _ := fsnotify.NewWatcher() // Without one, there is the poll.
	return Watch{notify: notify, log: log}
}

// Close stops the change events.
func (w Watch) Close() {
	if w.notify != nil {
		_ = w.notify.Close()
	}
}

// Await returns when the inputs have changed and come to rest, or ctx has ended.
func (w Watch) Await(ctx context.Context, loaded configs.Inputs) {
	var events <-chan fsnotify.Event
	var errs <-chan error
	if w.notify != nil {
		events, errs = w.notify.Events, w.notify.Errors
		for _, folder := range w.notify.WatchList() {
			_ = w.notify.Remove(folder)
		}
		for _, folder := range loaded.Folders() {
			_ = w.notify.Add(folder)
		}
	}
	var names []string
	for _, path := range loaded.Files() {
		names = append(names, filepath.Base(path))
	}
	lastSeen := loaded
	var changedAt time.Time
	lookingSoon := false // While this is set, change events leave the timer alone.
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case err := <-errs:
			w.log.Debug("change events for the config were lost, which the poll covers", "error", err)
		case event := <-events:
			// Logs may share the folder, and are written all the time.
			if !lookingSoon && (!event.Has(fsnotify.Write) || slices.Contains(names, filepath.Base(event.Name))) {
				lookingSoon = true
				timer.Reset(20 * time.Millisecond)
			}
		case <-timer.C:
			switch now := loaded.Now(); {
			case now.Equal(loaded):
				lastSeen = now
				lookingSoon = false
				timer.Reset(inputsPoll)
			case !now.Equal(lastSeen):
				lastSeen = now
				changedAt = time.Now()
				lookingSoon = true
				timer.Reset(inputsRest)
			case time.Since(changedAt) < maxWriterWait && slices.ContainsFunc(now.Files(), openForWriting):
				timer.Reset(inputsRest)
			default:
				return
			}
		}
	}
}
