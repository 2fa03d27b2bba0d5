package scan

import (
	"log/slog"
	"sync/atomic"

	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/watcher"
)

// Warnings logs each kind of trouble once in a scan, whichever goroutine meets it first.
type Warnings struct {
	Log *slog.Logger

	invalidText, misfits, noStamp atomic.Bool
}

// CheckText warns if a block is not valid UTF-8, or not in its source's format.
func (w *Warnings) CheckText(finder *rules.Finder, b *watcher.Block) {
	if !w.invalidText.Load() && !finder.Valid(b) && w.invalidText.CompareAndSwap(false, true) {
		rules.WarnInvalid(w.Log, b)
	}
	if !w.misfits.Load() && finder.Misfits(b) && w.misfits.CompareAndSwap(false, true) {
		rules.WarnMisfits(w.Log, b)
	}
}

// NoStamp warns of a record whose time is needed, and not known.
func (w *Warnings) NoStamp(origin *watcher.Origin, outcome stamp.Outcome) {
	if w.noStamp.CompareAndSwap(false, true) {
		logtime.Warn(w.Log.With("effect", "the record goes by the stamp before it, and is never left out for lack of one"), origin, outcome)
	}
}
