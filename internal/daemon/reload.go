package daemon

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/inputwatch"
	"github.com/logkarp/logkarp/internal/lists/remote"
	"github.com/logkarp/logkarp/systemd"
)

// reloadWhenAsked serves signals, the control socket and changes to the inputs,
// one at a time.
func (d *daemon) reloadWhenAsked(ctx context.Context, inputs configs.Inputs) {
	changes := inputwatch.New(d.log)
	defer changes.Close()
	for {
		answer, onlyLists := d.awaitReload(ctx, changes, inputs)
		if ctx.Err() != nil {
			return
		}
		if onlyLists {
			d.useFreshLists(ctx)
			continue
		}
		systemd.Reloading()
		err := d.reloadOnce(ctx, &inputs)
		if ctx.Err() != nil {
			return
		}
		systemd.Ready(d.noteReload(err))
		if answer != nil {
			answer <- err
		}
	}
}

// awaitReload returns when a reload is due, or ctx has ended. The channel is nil
// unless somebody waits for the outcome. onlyLists says that a download has changed.
func (d *daemon) awaitReload(ctx context.Context, changes inputwatch.Watch, inputs configs.Inputs) (answer chan error, onlyLists bool) {
	watching, stopWatching := context.WithCancel(ctx)
	changed := make(chan struct{})
	go func() {
		defer close(changed)
		changes.Await(watching, inputs)
	}()
	select {
	case <-changed:
	case <-d.opts.Reload:
	case answer = <-d.reloads:
	case <-d.lists.Changed():
		onlyLists = true
	}
	stopWatching()
	<-changed
	return answer, onlyLists
}

// reloadOnce builds all that can fail first, while the old version goes on. It
// sets inputs to what it has read, whatever the outcome.
func (d *daemon) reloadOnce(ctx context.Context, inputs *configs.Inputs) error {
	cfg, err := d.load(ctx)
	if refusal, ok := errors.AsType[*configs.Error](err); ok {
		*inputs = refusal.Inputs
	} else if cfg != nil {
		*inputs = cfg.Inputs
	}
	if err != nil {
		return err
	}
	if !inputs.Equal(inputs.Now()) {
		return errors.New("the config or a list changed while it was being read; it is read again when it is at rest")
	}
	old := d.version().cfg
	if err := d.switchTo(ctx, cfg); err != nil {
		if remote.HasURLs(slices.Concat(old.Rules, cfg.Rules)) {
			d.useFreshLists(ctx) // This goes back to the URLs of the config in use.
		}
		return err
	}
	d.logWarnings(cfg, d.version().set)
	if cfg.StateDir != old.StateDir && d.opts.StateDir == "" {
		d.log.Warn("a new state_dir takes a restart", "still_using", d.stateDir)
	}
	return nil
}

// switchTo builds all that a config needs, and puts it to use between two batches.
func (d *daemon) switchTo(ctx context.Context, cfg *configs.Config) error {
	cfg = d.withLists(ctx, cfg)
	set, err := d.compile(ctx, cfg)
	if err != nil {
		return err
	}
	v, err := d.prepare(cfg, set)
	if err != nil {
		return err
	}
	old := d.version()
	if err := d.pipeline.do(ctx, func() { d.apply(v) }); err != nil {
		v.discard(old)
		return err
	}
	d.lists.RemoveUnused(cfg.Rules)
	return nil
}

// noteReload counts and logs an outcome, and returns it in a few words.
func (d *daemon) noteReload(err error) string {
	v := d.version()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.reloadStatus.Time = time.Now()
	d.reloadStatus.Error = ""
	if err == nil {
		d.reloadStatus.Applied++
		d.logVersion("reloaded", v)
		return "reloaded"
	}
	d.reloadStatus.Refused++
	d.reloadStatus.Error = err.Error()
	for reason := range strings.SplitSeq(err.Error(), "\n") {
		d.log.Error("the new config is refused, and the old one goes on: " + reason)
	}
	return "the new config is refused, and the old one goes on"
}
