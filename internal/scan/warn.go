package scan

import (
	"log/slog"
	"sync/atomic"

	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/internal/rules/slips"
	"github.com/logkarp/logkarp/watcher"
)

// Warnings logs each kind of trouble once in a scan, whichever goroutine meets it first.
type Warnings struct {
	log   *slog.Logger
	slips *slips.Checker

	invalidText, misfits, noStamp atomic.Bool
}

// NewWarnings returns those of a scan with a set of rules.
func NewWarnings(log *slog.Logger, set *rules.Set) *Warnings {
	return &Warnings{log: log, slips: set.NewSlipChecker(log)}
}

// CheckText warns if a block is not valid UTF-8, or does not fit the config.
func (w *Warnings) CheckText(finder *rules.Finder, b *watcher.Block) {
	w.slips.Check(b)
	if !w.invalidText.Load() && !finder.Valid(b) && w.invalidText.CompareAndSwap(false, true) {
		rules.WarnInvalid(w.log, b)
	}
	if !w.misfits.Load() && finder.Misfits(b) && w.misfits.CompareAndSwap(false, true) {
		rules.WarnMisfits(w.log, b)
	}
}

// NoStamp warns of a record whose time is needed, and not known.
func (w *Warnings) NoStamp(origin *watcher.Origin, outcome stamp.Outcome) {
	if w.noStamp.CompareAndSwap(false, true) {
		logtime.Warn(w.log.With("effect", "the record goes by the stamp before it, and is never left out for lack of one"), origin, outcome)
	}
}
