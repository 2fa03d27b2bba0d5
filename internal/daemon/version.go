package daemon

import (
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher"
)

// A version is one config, with everything built that could fail.
type version struct {
	cfg   *configs.Config
	set   *rules.Set
	plan  *watcher.Plan
	sinks map[string]*delivery // those that are unchanged are shared with the one before
	http  *httpServer          // likewise; nil if there is none
}

// Validate loads a config and compiles its rules, as run, check and scan all do.
// If only the rules or the sinks fail, the config is returned too.
func Validate(opts configs.Options) (*configs.Config, *rules.Set, error) {
	cfg, err := configs.Load(opts)
	if err != nil {
		return nil, nil, err
	}
	set, err := rules.Compile(cfg)
	if len(cfg.Rules) == 0 {
		err = configs.Problem{Place: configs.Place{File: opts.Path}, Message: "there is no [[rule]], so nothing would ever match"}
	}
	for _, s := range cfg.Sinks {
		err = errors.Join(err, sinks.Check(s))
	}
	return cfg, set, err
}

// load may take many seconds, and a stop does not wait for it. It touches
// nothing, so it can be left behind.
func (d *daemon) load(ctx context.Context) (*configs.Config, *rules.Set, error) {
	var cfg *configs.Config
	var set *rules.Set
	done := make(chan error, 1)
	go func() {
		var err error
		cfg, set, err = Validate(d.opts.Config)
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	case err := <-done:
		if cfg != nil && len(cfg.Sources) == 0 {
			err = errors.Join(err, configs.Problem{Place: configs.Place{File: d.opts.Config.Path}, Message: "there is no [[source]], so nothing would be read"})
		}
		if err != nil {
			return cfg, nil, err
		}
	}
	for _, w := range slices.Concat(cfg.Warnings, set.Warnings()) {
		d.log.Warn(w.Error())
	}
	for i := range cfg.Sources {
		if d.opts.FromStart {
			cfg.Sources[i].Start = configs.StartBeginning
		}
	}
	for i, s := range cfg.Sinks {
		if d.opts.JSON && s.Type == configs.TypeStdout {
			cfg.Sinks[i].Format = configs.FormatJSON
		}
	}
	return cfg, set, nil
}

// prepare opens what a config needs, and disturbs nothing that is running.
func (d *daemon) prepare(cfg *configs.Config, set *rules.Set) (v *version, err error) {
	old := d.version()
	v = &version{cfg: cfg, set: set, sinks: map[string]*delivery{}}
	own := append(d.store.Files(), "/dev/fd/1", "/dev/fd/2")
	for _, s := range cfg.Sinks {
		if s.Path != "" {
			own = append(own, s.Path)
		}
		if running := old.sinks[s.Name]; running != nil && sameSink(running.cfg, s) {
			v.sinks[s.Name] = running
		} else if sink, sinkErr := sinks.New(s, d.opts.Stdout); sinkErr == nil {
			v.sinks[s.Name] = newDelivery(d, s, sink)
		} else {
			err = errors.Join(err, sinkErr)
		}
	}
	var planErr, httpErr error
	v.plan, planErr = d.watcher.Prepare(cfg.Sources, own)
	if old.http != nil && old.cfg.HTTP == cfg.HTTP {
		v.http = old.http
	} else if cfg.HTTP.Listen != "" {
		v.http, httpErr = d.listenHTTP(cfg.HTTP.Listen, old.http)
	}
	if err = errors.Join(err, planErr, httpErr); err != nil {
		v.discard(old)
		return nil, err
	}
	return v, nil
}

// sameSink is false for a sink with certificates, which may have been renewed.
func sameSink(a, b configs.Sink) bool {
	a.Place = b.Place
	return reflect.DeepEqual(a, b) && a.CAFile == "" && a.CertFile == ""
}

// discard frees a version that was never applied.
func (v *version) discard(running *version) {
	for name, s := range v.sinks {
		if running.sinks[name] != s {
			_ = s.sink.Close() // it has written nothing
		}
	}
	if v.plan != nil {
		v.plan.Discard()
	}
	if v.http != running.http {
		v.http.close()
	}
}

// version returns the one in use, or an empty one before the start.
func (d *daemon) version() *version {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.current == nil {
		return new(version)
	}
	return d.current
}
