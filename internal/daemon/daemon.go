// Package daemon wires the stages together, and is the only package that knows
// them all.
//
//	watcher ──► pipeline ──► committer ──► one delivery for each sink
//	            (rules)      (store)
//
// The pipeline is one goroutine. It sees every batch, every tick and every
// change of config in one order, which is why each record meets exactly one
// version of the rules, and why a commit is always a consistent cut.
package daemon

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/committer"
	"github.com/logkarp/logkarp/internal/delivery"
	"github.com/logkarp/logkarp/internal/dispatch"
	"github.com/logkarp/logkarp/internal/lists/remote"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/internal/trouble"
	"github.com/logkarp/logkarp/systemd"
	"github.com/logkarp/logkarp/watcher"
)

// Options configure [Run].
type Options struct {
	Config configs.Options
	// StateDir overrides the config's. With neither it nor a config file,
	// nothing is remembered.
	StateDir string
	// FromStart reads sources that are seen for the first time from their start.
	FromStart bool
	// StdoutFormat, unless it is empty, replaces the format of stdout sinks.
	StdoutFormat string

	Version string
	Stdin   io.Reader
	Stdout  io.Writer
	Log     *slog.Logger
	// Reload triggers a reload.
	Reload <-chan os.Signal
}

// startPatience bounds the wait for the first commit, so that a full disk does
// not hold up the start.
const startPatience = 5 * time.Second

type daemon struct {
	opts    Options
	log     *slog.Logger
	started time.Time

	// stateDir is empty if nothing is remembered.
	stateDir   string
	store      *store.Store
	lists      *remote.Library
	watcher    *watcher.Watcher
	pipeline   *pipeline
	committer  *committer.Committer
	deliveries *delivery.Group

	// reloads takes the control socket's requests, each with a channel for the outcome.
	reloads chan chan error
	// heartbeatChanged is signalled when a reload brings another heartbeat_url.
	heartbeatChanged chan struct{}
	redaction        atomic.Pointer[redaction]
	// stop ends the daemon without an error.
	stop context.CancelFunc
	// stdoutClosed is set once the reader of standard output has gone.
	stdoutClosed atomic.Bool

	mu           sync.Mutex
	current      *version
	reloadStatus ReloadStatus
	// heartbeatError is empty unless the last heartbeat has failed.
	heartbeatError string
}

// Run follows the sources until ctx ends, standard output is closed, or
// standard input was the only source and has ended.
func Run(ctx context.Context, opts Options) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	d := &daemon{opts: opts, log: opts.Log, started: time.Now(), reloads: make(chan chan error), heartbeatChanged: make(chan struct{}, 1), stop: stop}
	cfg, err := d.load(ctx)
	if err != nil {
		return ignoreStop(ctx, err)
	}
	set, err := d.compile(ctx, cfg)
	if err != nil {
		return ignoreStop(ctx, err)
	}
	d.logWarnings(cfg, set)
	saved, err := d.openStore(cfg)
	if err != nil {
		return err
	}
	cfg, set, err = d.openLists(ctx, cfg, set)
	defer d.lists.Close()
	if err != nil {
		return errors.Join(ignoreStop(ctx, err), d.store.Close())
	}
	d.pipeline = newPipeline(d)
	d.pipeline.restoreLookbacks(saved.State)
	d.watcher = watcher.New(watcher.Options{Saved: saved.State, Reread: saved.Damage != nil, Stdin: opts.Stdin, Log: d.log})
	d.committer = committer.Start(d.store, d.log)
	d.deliveries = delivery.NewGroup(delivery.Options{
		Store: d.store, Committer: d.committer, Log: d.log, Redact: d.redactOlderEvents, IsAbsenceRule: d.isAbsenceRule,
	})

	first, err := d.prepare(cfg, set)
	if err == nil {
		err = d.serve(ctx, first, saved.State)
	} else {
		d.watcher.Close(func(watcher.Batch) {})
	}
	d.committer.Close()
	d.pipeline.history.close(ctx)
	return errors.Join(err, d.closeStore())
}

func ignoreStop(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// serve runs the first version and its successors, and then stops everything.
func (d *daemon) serve(ctx context.Context, first *version, saved map[string][]byte) error {
	host, _ := os.Hostname() // An empty name is no reason not to alert.
	p := d.pipeline
	p.dispatcher = dispatch.New(dispatch.Options{Store: d.store, Saved: saved, Pending: func() *store.Batch { return &p.pending.Batch }, Log: d.log})
	p.useSinks(first) // The engine may owe summaries from the last run.
	mark := p.restoreMark(saved)
	p.engine = rules.NewEngine(first.set, rules.Options{
		Host: host, Mark: mark, Emit: p.emit, AfterRecord: p.afterRecord, Saved: saved, Cores: runtime.GOMAXPROCS(0), Log: d.log,
	}, time.Now())
	p.restoreRedaction(saved)
	d.apply(first)

	var background sync.WaitGroup
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	if d.stateDir != "" {
		d.serveControl(serving, &background)
	}
	// A line that is written once the daemon is ready must survive a crash, so the
	// starting positions are stored first.
	starting, cancel := context.WithTimeout(ctx, startPatience)
	p.commitAndWait(starting)
	cancel()
	d.logVersion("started", first)
	systemd.Ready("started")
	inputs := first.cfg.Inputs // The goroutine must not hold first, which a reload frees.
	watch := trouble.Restore(saved[troubleKey], host, time.Now())
	background.Go(func() { d.watchItself(serving, watch) })
	background.Go(func() { d.beat(serving) })
	background.Go(func() { d.reloadWhenAsked(serving, inputs) })
	background.Go(func() { d.supervise(serving) })
	background.Go(func() { d.searchBackwards(serving, host, mark) })

	inputEnded := p.run(ctx)
	systemd.Stopping()
	stopServing()
	background.Wait()
	return d.shutDown(ctx, inputEnded)
}

// stopGrace is how long each of two steps of a stop may take: matching what has
// been received, and delivering what is waiting.
const stopGrace = 2 * time.Second

// shutDown stops the stages in the order in which records pass them.
func (d *daemon) shutDown(ctx context.Context, inputEnded bool) (err error) {
	p := d.pipeline
	last := d.version()
	d.watcher.Close(p.accept)
	matching, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopGrace)
	defer cancel()
	p.windUp(matching)
	p.engine.Flush(time.Now(), inputEnded || d.stateDir == "")
	for d.stateDir == "" && matching.Err() == nil {
		p.commitAndWait(matching)
		if !p.dispatcher.ReleaseAll(time.Now()) {
			break
		}
	}
	if inputEnded {
		// Like any filter, it ends when its output is out.
		p.commitAndWait(ctx)
		for _, sink := range last.deliveries {
			err = errors.Join(err, sink.Drain(ctx))
		}
	}

	delivering, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopGrace)
	defer cancel()
	p.commitAndWait(delivering)
	for _, sink := range last.deliveries {
		sink.DrainIfReachable(delivering) // The rest stays queued.
	}
	for _, sink := range last.deliveries {
		sink.Cancel()
	}
	d.deliveries.Wait()
	last.http.close()
	last.web.server.close()
	return err
}
