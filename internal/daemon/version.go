package daemon

import (
	"errors"
	"reflect"
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/committer"
	"github.com/logkarp/logkarp/internal/delivery"
	"github.com/logkarp/logkarp/internal/dispatch"
	"github.com/logkarp/logkarp/internal/lookback"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher"
)

// A version is one config, with everything built that could fail. It is prepared
// while another runs, and then either applied or discarded. It shares with that
// other one the deliveries and the HTTP server that have not changed.
type version struct {
	cfg  *configs.Config
	set  *rules.Set
	plan *watcher.Plan
	// lookbacks says what the rules have gained over the version before.
	lookbacks *lookback.Plan
	// deliveries has one for each sink, by its name.
	deliveries map[string]*delivery.Delivery
	// http is nil unless the config asks for it.
	http *httpServer
	web  webServer
}

// version returns the one in use, or an empty one before the start.
func (d *daemon) version() *version {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.current == nil {
		return &version{cfg: new(configs.Config)}
	}
	return d.current
}

// prepare opens what a config needs, and disturbs nothing that is running.
func (d *daemon) prepare(cfg *configs.Config, set *rules.Set) (*version, error) {
	old := d.version()
	v := &version{cfg: cfg, set: set}
	var sinkErr, planErr, httpErr, webErr error
	v.deliveries, sinkErr = d.prepareDeliveries(cfg, old)
	v.plan, planErr = d.watcher.Prepare(cfg.Sources, d.outputFiles(cfg))
	if old.http != nil && old.cfg.HTTP == cfg.HTTP {
		v.http = old.http
	} else if cfg.HTTP.Listen != "" {
		v.http, httpErr = d.listenHTTP(cfg.HTTP.Listen, old.http)
	}
	v.web, webErr = d.prepareWeb(v, old.web)
	if err := errors.Join(sinkErr, planErr, httpErr, webErr); err != nil {
		v.discard(old)
		return nil, err
	}
	d.prepareLookbacks(v, old)
	return v, nil
}

// prepareDeliveries returns those that it could make, even with an error.
func (d *daemon) prepareDeliveries(cfg *configs.Config, old *version) (map[string]*delivery.Delivery, error) {
	deliveries := map[string]*delivery.Delivery{}
	var errs []error
	for _, wanted := range cfg.Sinks {
		if slices.ContainsFunc(old.cfg.Sinks, func(running configs.Sink) bool { return sameSink(running, wanted) }) {
			deliveries[wanted.Name] = old.deliveries[wanted.Name]
			continue
		}
		sink, err := sinks.New(wanted, d.opts.Stdout)
		if err != nil {
			errs = append(errs, err)
			continue
		}
		deliveries[wanted.Name] = d.deliveries.New(wanted.Name, sink)
		if sinks.UsesStdout(wanted) {
			deliveries[wanted.Name].OnBrokenPipe = d.stopForClosedStdout
		}
	}
	return deliveries, errors.Join(errs...)
}

// sameSink is false for a sink with certificates, which may have been renewed.
func sameSink(a, b configs.Sink) bool {
	a.Place = b.Place
	return reflect.DeepEqual(a, b) && a.CAFile == "" && a.CertFile == ""
}

func (d *daemon) stopForClosedStdout() {
	d.stdoutClosed.Store(true)
	d.stop()
}

// outputFiles returns the files that the daemon writes, and so must never read.
func (d *daemon) outputFiles(cfg *configs.Config) []string {
	files := append(d.store.Files(), "/dev/fd/1", "/dev/fd/2")
	files = append(files, d.lists.Files(cfg.Rules)...)
	files = append(files, d.historyFiles()...)
	for _, sink := range cfg.Sinks {
		if sink.Path != "" {
			files = append(files, sink.Path)
		}
	}
	return files
}

// discard frees a version that was never applied.
func (v *version) discard(running *version) {
	for name, sink := range v.deliveries {
		if running.deliveries[name] != sink {
			sink.Discard()
		}
	}
	if v.plan != nil {
		v.plan.Discard()
	}
	if v.http != running.http {
		v.http.close()
	}
	v.web.discard(running.web)
}

// apply switches all stages to a version. It runs on the pipeline's goroutine.
func (d *daemon) apply(v *version) {
	old := d.version()
	d.pipeline.use(v)
	d.mu.Lock()
	d.current = v
	d.mu.Unlock()
	d.switchDeliveries(old, v)
	if old.set != nil && old.cfg.HeartbeatURL != v.cfg.HeartbeatURL {
		select {
		case d.heartbeatChanged <- struct{}{}:
		default:
		}
	}
	if v.http != old.http {
		old.http.close()
		v.http.start()
	}
	v.web.replace(old.web)
	for name, q := range d.store.Queues() {
		if v.deliveries[name] == nil && q.Len() > 0 && !dispatch.IsQuietQueue(name) {
			d.log.Warn("a sink that is not in the config has events waiting; they are kept until a sink of that name takes them", "sink", name, "events", q.Len())
		}
	}
}

func (d *daemon) switchDeliveries(old, v *version) {
	queues := map[string]committer.Sink{}
	for _, sink := range v.cfg.Sinks {
		queues[sink.Name] = committer.Sink{DropsOldest: sink.WhenFull == configs.FullDropOldest, Committed: v.deliveries[sink.Name].Committed}
	}
	d.committer.Configure(int64(v.cfg.MaxQueueSize), queues)
	for name, sink := range old.deliveries {
		if v.deliveries[name] != sink {
			sink.Retire()
		}
	}
	for name, sink := range v.deliveries {
		if sink == old.deliveries[name] {
			sink.TryAgain()
		} else {
			sink.Start()
		}
	}
}

// isAbsenceRule reports whether the config in use has a rule of that name with absent_for.
// The daemon's own trouble lasts in the same way.
func (d *daemon) isAbsenceRule(name string) bool {
	return name == event.TroubleRule || slices.ContainsFunc(d.version().cfg.Rules, func(r configs.Rule) bool { return r.Name == name && r.AbsentFor > 0 })
}

func (d *daemon) logVersion(message string, v *version) {
	d.log.Info(message, "sources", len(v.cfg.Sources), "rules", len(v.cfg.Rules), "patterns", v.set.Patterns(), "sinks", len(v.cfg.Sinks))
}
