package daemon

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/systemd"
)

// reloadWhenAsked serves signals, the control socket and changes to the inputs,
// one at a time.
func (d *daemon) reloadWhenAsked(ctx context.Context, inputs configs.Inputs) {
	changes := watchInputs(d.log)
	defer changes.close()
	for {
		watching, stopWatching := context.WithCancel(ctx)
		changed := make(chan struct{})
		go func() {
			defer close(changed)
			changes.await(watching, inputs)
		}()
		var answer chan error
		select {
		case <-changed:
		case <-d.opts.Reload:
		case answer = <-d.reloads:
		}
		stopWatching()
		if <-changed; ctx.Err() != nil {
			return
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

// reloadOnce builds all that can fail first, while the old version goes on. It
// sets inputs to what it has read, whatever the outcome.
func (d *daemon) reloadOnce(ctx context.Context, inputs *configs.Inputs) error {
	cfg, set, err := d.load(ctx)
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
	v, err := d.prepare(cfg, set)
	if err != nil {
		return err
	}
	old := d.version()
	if err := d.pipeline.do(ctx, func() { d.pipeline.apply(v) }); err != nil {
		v.discard(old)
		return err
	}
	if cfg.StateDir != old.cfg.StateDir && d.opts.StateDir == "" {
		d.log.Warn("a new state_dir takes a restart", "still_using", d.stateDir)
	}
	return nil
}

// noteReload records and logs an outcome, and returns it in a few words.
func (d *daemon) noteReload(err error) string {
	v := d.version()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.reload.Time, d.reload.Error = time.Now(), ""
	if err == nil {
		d.reload.Applied++
		d.log.Info("reloaded", "sources", len(v.cfg.Sources), "rules", len(v.cfg.Rules), "patterns", v.set.Patterns(), "sinks", len(v.cfg.Sinks))
		return "reloaded"
	}
	d.reload.Refused++
	d.reload.Error = err.Error()
	for reason := range strings.SplitSeq(err.Error(), "\n") {
		d.log.Error("the new config is refused, and the old one goes on: " + reason)
	}
	return "the new config is refused, and the old one goes on"
}
