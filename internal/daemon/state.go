package daemon

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dispatch"
	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks"
)

// openStore opens the state folder, or a temporary store if there is none to use.
func (d *daemon) openStore(cfg *configs.Config) (opened store.Opened, err error) {
	namedDir := cmp.Or(d.opts.StateDir, cfg.StateDir)
	d.stateDir = namedDir
	if namedDir == "" && d.opts.Config.Path != "" {
		d.stateDir, err = configs.StateDir(d.opts.Config.Path)
		if err != nil {
			return opened, err
		}
	}
	if d.stateDir != "" {
		d.store, opened, err = store.Open(d.stateDir)
	}
	if errors.Is(err, store.ErrInUse) && isFilter(cfg) {
		d.log.Info("another logkarp has the state folder, so this one remembers nothing", "state_dir", d.stateDir)
		d.stateDir = ""
	}
	if d.stateDir == "" {
		d.store, err = store.Temporary()
	}
	if opened.Damage != nil {
		d.log.Error("THE SAVED STATE IS DAMAGED and was set aside; logs are read again from their start, so events will repeat",
			"moved_to", opened.SetAside, "error", opened.Damage)
	}
	if err == nil && isFilter(cfg) && namedDir == "" {
		err = d.discardStdout(cfg) // A kill may have left the output of another pipe.
	}
	return opened, err
}

// isFilter reports whether a config only turns standard input into standard
// output. Like grep, it can run in many pipes, and what it prints belongs to one.
func isFilter(cfg *configs.Config) bool {
	leadsElsewhere := func(sink configs.Sink) bool { return !sinks.UsesStdout(sink) }
	return readsOnlyStdin(cfg.Sources) && !slices.ContainsFunc(cfg.Sinks, leadsElsewhere)
}

func readsOnlyStdin(sources []configs.Source) bool {
	return len(sources) == 1 && sources[0].Type == configs.TypeStdin
}

// discardStdout empties the queues of standard output. The committer must be idle or closed.
func (d *daemon) discardStdout(cfg *configs.Config) error {
	var batch store.Batch
	for _, sink := range cfg.Sinks {
		if sinks.UsesStdout(sink) && d.store.Queue(sink.Name).Len() > 0 {
			batch.Trim(sink.Name, 0)
		}
	}
	if batch.Empty() {
		return nil
	}
	_, err := d.store.Commit(&batch)
	return err
}

// closeStore says what is left in the queues, and releases the folder. The
// committer must be closed.
func (d *daemon) closeStore() (err error) {
	last := d.version().cfg
	if !d.stdoutClosed.Load() {
		d.reportLeftovers()
	} else if readsOnlyStdin(last.Sources) {
		err = d.discardStdout(last) // The reader of this input's hits wants no more.
	}
	return errors.Join(err, d.store.Close())
}

func (d *daemon) reportLeftovers() {
	for name, q := range d.store.Queues() {
		switch {
		case q.Len() == 0:
		case dispatch.IsQuietQueue(name) && d.stateDir != "":
			d.log.Info("events are kept until quiet_hours end", "sink", strings.TrimSuffix(name, dispatch.QuietQueue("")), "events", q.Len())
		case d.stateDir == "":
			d.log.Warn("events were not delivered, and are lost because there is no state folder", "sink", name, "events", q.Len())
		default:
			d.log.Info("events are kept for the next start", "sink", name, "events", q.Len())
		}
	}
}
