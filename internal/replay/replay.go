// Package replay prints the events that rules would have sent while some logs were written.
//
// Each file is searched by itself, as in a scan. The hits of all files are then
// merged by their stamps, and pass the daemon's own [timed.Tracker], which is told
// that the time is what the logs say.
package replay

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/internal/scan"
	"github.com/logkarp/logkarp/watcher"
)

// Options configure [Run].
type Options struct {
	Set    *rules.Set
	Inputs []scan.Input
	// Mode says what is printed: [scan.Lines] means events as text.
	Mode scan.Mode
	// Span leaves out the records that were written at other times.
	Span    logtime.Span
	Threads int
	Color   bool

	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Log            *slog.Logger
}

// A replay is what the readers of all inputs share.
type replay struct {
	Options
	host     string
	began    time.Time
	warnings *scan.Warnings
	// logs is from logsOfRotations.
	logs map[string]string
	// buffers holds read buffers that are not in use.
	buffers sync.Pool
}

// Run replays the inputs. It returns an error only if it cannot write, and reports
// the inputs that it cannot read on Stderr. The result counts events.
func Run(opts Options) (scan.Result, error) {
	r := &replay{Options: opts, began: time.Now(), logs: logsOfRotations(opts.Inputs)}
	r.host, _ = os.Hostname()
	r.warnings = scan.NewWarnings(opts.Log, opts.Set)
	r.buffers.New = func() any { return new([watcher.BufferSize]byte) }
	// After a failed write, readers may be stuck on a pipe. They are left behind.
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()

	out := newOutput(opts, bufio.NewWriter(opts.Stdout))
	player := newPlayer(r, out.add)
	merger := newMerger(r)
	for e := range merger.entries(ctx) {
		player.play(e)
		if out.err != nil {
			return scan.Result{}, out.err
		}
	}
	span := player.finish()
	return scan.Result{Selected: out.count, Failed: merger.failed}, out.finish(span)
}
