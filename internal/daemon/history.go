package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"

	"github.com/BurntSushi/toml"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/committer"
	"github.com/logkarp/logkarp/internal/history"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/textfile"
	"github.com/logkarp/logkarp/sinks/event"
)

// HistoryStatus is zero unless the history has had trouble.
type HistoryStatus = history.Stats

// A historyFeed collects the events of the next commit, and gives them to the
// history once that is stored. Events that a kill makes the daemon emit again
// have therefore not been written. It belongs to the pipeline's goroutine.
type historyFeed struct {
	// writer is nil if there is no state folder. It is set once, before the daemon serves.
	writer *history.Writer
	isOn   bool
	// batch is nil while the next commit has no events.
	batch *history.Batch
}

// use applies a config's limits.
func (f *historyFeed) use(cfg *configs.Config, stateDir string, log *slog.Logger) {
	if stateDir == "" {
		return
	}
	limits := history.Limits{MaxAge: cfg.History, MaxSize: int64(cfg.HistorySize)}
	f.isOn = !limits.KeepsNone()
	if f.writer == nil {
		f.writer = history.NewWriter(stateDir, limits, log)
	} else {
		f.writer.SetLimits(limits)
	}
}

// add copies an event's JSON.
func (f *historyFeed) add(encoded []byte) {
	if !f.isOn {
		return
	}
	if f.batch == nil {
		f.batch = f.writer.NewBatch()
	}
	f.batch.Add(encoded)
}

// writeAfter has the events so far written when changes have been stored.
func (f *historyFeed) writeAfter(changes *committer.Changes) {
	batch := f.batch
	if batch == nil {
		return
	}
	f.batch = nil
	changes.OnStored(func() { f.writer.Write(batch) })
}

// status may be called from any goroutine.
func (f *historyFeed) status() HistoryStatus {
	if f.writer == nil {
		return HistoryStatus{}
	}
	return f.writer.Stats()
}

// close writes what is left, even if ctx has ended. The committer must be closed.
func (f *historyFeed) close(ctx context.Context) {
	if f.writer == nil {
		return
	}
	writing, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopGrace/2)
	defer cancel()
	f.writer.Close(writing)
}

// pendingSize returns how many bytes have piled up for the next commit. An event
// that goes to no sink takes room only in the history's batch.
func (p *pipeline) pendingSize() int64 { return int64(max(p.pending.Size(), p.history.batch.Size())) }

// historyFiles returns the history's part of the output files.
func (d *daemon) historyFiles() []string {
	if d.stateDir == "" {
		return nil
	}
	stateDir, err := filepath.Abs(d.stateDir)
	if err != nil {
		stateDir = d.stateDir
	}
	return history.OutputFiles(stateDir)
}

// ReadRedact returns a function that applies the redact of the config at path to
// a stored event, or nil if the config has none. It needs no secret and no list.
func ReadRedact(path string) (func(*event.Event) bool, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(path, string(raw))
	if err != nil {
		return nil, err
	}
	var top struct {
		Redact toml.Primitive `toml:"redact"`
	}
	meta, err := toml.Decode(text, &top)
	if err != nil {
		// The parser's own words may quote a secret.
		return nil, fmt.Errorf("%s is not valid TOML (see logkarp check)", path)
	}
	if !meta.IsDefined("redact") {
		return nil, nil
	}
	expressions := make([]string, 1)
	if meta.PrimitiveDecode(top.Redact, &expressions[0]) != nil && meta.PrimitiveDecode(top.Redact, &expressions) != nil {
		return nil, fmt.Errorf("%s: redact is not a list of strings", path)
	}
	for i, expression := range expressions {
		if _, err := regexp.Compile(expression); err != nil {
			return nil, fmt.Errorf("%s: entry %d of redact is not a valid regex (see logkarp check)", path, i+1)
		}
	}
	set, err := rules.Compile(&configs.Config{Redact: expressions})
	if err != nil || !set.Redacts() {
		return nil, err
	}
	return set.RedactAgain, nil
}
