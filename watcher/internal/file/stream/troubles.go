package stream

import (
	"context"
	"log/slog"
	"maps"
	"strings"

	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
)

// Troubles tells the operator what cannot be read, and what is lost.
type Troubles struct {
	host *feed.Host
	// byPath has the reason why each path cannot be read.
	byPath map[string]string
}

func newTroubles(host *feed.Host) *Troubles {
	return &Troubles{host: host, byPath: map[string]string{}}
}

// Report logs a problem with a path once, for as long as it lasts.
func (t *Troubles) Report(path string, err error) {
	if t.byPath[path] != "" {
		return
	}
	t.byPath[path] = err.Error()
	if !strings.Contains(err.Error(), path) {
		t.byPath[path] = path + ": " + err.Error()
	}
	t.host.Log.Warn("cannot read; will keep trying", "path", path, "error", err)
}

// Of returns why a path cannot be read, or "".
func (t *Troubles) Of(path string) string { return t.byPath[path] }

// Clear notes that a path can be read again.
func (t *Troubles) Clear(path string) { delete(t.byPath, path) }

// KeepOnly forgets the troubles of the paths that are no longer of interest.
func (t *Troubles) KeepOnly(keep func(path string) bool) {
	maps.DeleteFunc(t.byPath, func(path, _ string) bool { return !keep(path) })
}

// Gap logs and counts that lines are lost, or may be.
func (t *Troubles) Gap(cover *discovery.Cover, message, path string, details ...slog.Attr) {
	t.host.Counters(cover.Source().Name).Gaps.Add(1)
	attrs := append([]slog.Attr{slog.String("path", path)}, details...)
	t.host.Log.LogAttrs(context.Background(), slog.LevelWarn, message, attrs...)
}
