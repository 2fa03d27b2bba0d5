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
	"sync"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/store"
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
	// JSON makes stdout sinks print JSON.
	JSON bool

	Version string
	Stdin   io.Reader
	Stdout  io.Writer
	Log     *slog.Logger
	// Reload triggers a reload.
	Reload <-chan os.Signal
}

// stopGrace is how long sinks get to deliver what is waiting at a stop.
const stopGrace = 2 * time.Second

type daemon struct {
	opts    Options
	log     *slog.Logger
	started time.Time

	stateDir  string
	store     *store.Store
	watcher   *watcher.Watcher
	committer *committer
	pipeline  *pipeline
	reloads   chan chan error
	// stop ends the daemon without an error.
	stop context.CancelFunc

	mu      sync.Mutex
	current *version
	reload  ReloadStatus
	records map[string]*sinkRecord
}

// Run follows the sources until ctx ends, standard output is closed, or
// standard input was the only source and has ended.
func Run(ctx context.Context, opts Options) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	d := &daemon{opts: opts, log: opts.Log, started: time.Now(), reloads: make(chan chan error), stop: stop, records: map[string]*sinkRecord{}}
	cfg, set, err := d.load(ctx)
	if err != nil {
		return ignoreStop(ctx, err)
	}
	saved, err := d.openStore(cfg)
	if err != nil {
		return err
	}
	d.watcher = watcher.New(watcher.Options{Saved: saved.State, Reread: saved.Damage != nil, Stdin: opts.Stdin, Log: d.log})
	d.committer = startCommitter(d.store, d.log)
	d.pipeline = newPipeline(d)

	first, err := d.prepare(cfg, set)
	if err == nil {
		err = d.serve(ctx, first, saved.State)
	} else {
		d.watcher.Close(func(watcher.Batch) {})
	}
	d.committer.close()
	d.reportLeftovers()
	return errors.Join(err, d.store.Close())
}

func ignoreStop(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func (d *daemon) openStore(cfg *configs.Config) (opened store.Opened, err error) {
	if d.stateDir = d.opts.StateDir; d.stateDir == "" {
		d.stateDir = cfg.StateDir
	}
	if d.stateDir == "" && d.opts.Config.Path != "" {
		if d.stateDir, err = configs.StateDir(d.opts.Config.Path); err != nil {
			return opened, err
		}
	}
	if d.stateDir == "" {
		d.store, err = store.Temporary()
		return opened, err
	}
	if d.store, opened, err = store.Open(d.stateDir); opened.Damage != nil {
		d.log.Error("THE SAVED STATE IS DAMAGED and was set aside; logs are read again from their start, so events will repeat",
			"moved_to", opened.SetAside, "error", opened.Damage)
	}
	return opened, err
}

// serve runs the first version and its successors, and then stops everything.
func (d *daemon) serve(ctx context.Context, first *version, saved map[string][]byte) error {
	host, _ := os.Hostname() // an empty one is no reason not to alert
	p := d.pipeline
	p.useSinks(first) // the engine may owe summaries from the last run
	p.engine = rules.NewEngine(first.set, rules.Options{
		Host: host, Mark: p.restoreMark(saved), Emit: p.emit, AfterRecord: p.afterRecord, Saved: saved, Log: d.log,
	}, time.Now())
	p.apply(first)

	var helpers sync.WaitGroup
	helperCtx, stopHelpers := context.WithCancel(context.WithoutCancel(ctx))
	if d.stateDir != "" {
		d.serveControl(helperCtx, &helpers)
	}
	// A line that is written once we are ready must survive a crash, so the
	// starting positions are stored first. A full disk must not hold up the start.
	starting, cancel := context.WithTimeout(ctx, 5*time.Second)
	p.commitAndWait(starting)
	cancel()
	d.log.Info("started", "sources", len(first.cfg.Sources), "rules", len(first.cfg.Rules), "patterns", first.set.Patterns(), "sinks", len(first.cfg.Sinks))
	systemd.Ready("started")
	inputs := first.cfg.Inputs // and not first, which a reload must be able to free
	helpers.Go(func() { d.reloadWhenAsked(helperCtx, inputs) })
	helpers.Go(func() { d.supervise(helperCtx) })

	inputEnded := p.run(ctx)
	systemd.Stopping()
	stopHelpers()
	helpers.Wait()
	return d.shutDown(ctx, inputEnded)
}

func (d *daemon) shutDown(ctx context.Context, inputEnded bool) (err error) {
	p, last := d.pipeline, d.current
	d.watcher.Close(p.accept)
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopGrace)
	defer cancel()
	p.windUp(grace)
	p.engine.Flush(time.Now(), inputEnded || d.stateDir == "")
	if inputEnded {
		// Like any filter, it ends when its output is out.
		p.commitAndWait(ctx)
		err = d.awaitDelivery(ctx, last, func(s *delivery) bool { return s.misconfigured() })
	}
	grace, cancel = context.WithTimeout(context.WithoutCancel(ctx), stopGrace)
	defer cancel()
	p.commitAndWait(grace)
	_ = d.awaitDelivery(grace, last, func(s *delivery) bool { return !s.status().FailingSince.IsZero() }) // the rest stays queued
	for _, s := range last.sinks {
		s.cancel()
	}
	d.pipeline.deliveries.Wait()
	last.http.close()
	return err
}

// awaitDelivery waits until each sink has taken its events or is hopeless.
func (d *daemon) awaitDelivery(ctx context.Context, v *version, hopeless func(*delivery) bool) (err error) {
	for name, s := range v.sinks {
		for s.waiting() > 0 {
			if hopeless(s) {
				err = errors.Join(err, errors.New("sink "+name+": "+s.status().LastError))
				break
			}
			select {
			case <-ctx.Done():
				return err
			case <-s.done:
				return err
			case <-time.After(2 * time.Millisecond):
			}
		}
	}
	return err
}

func (d *daemon) reportLeftovers() {
	for name, q := range d.store.Queues() {
		switch {
		case q.Len() == 0 || d.pipeline.stdoutClosed.Load():
		case d.stateDir == "":
			d.log.Warn("events were not delivered, and are lost because there is no state folder", "sink", name, "events", q.Len())
		default:
			d.log.Info("events are kept for the next start", "sink", name, "events", q.Len())
		}
	}
}
