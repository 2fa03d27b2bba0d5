package daemon

import (
	"context"
	"errors"
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/sinks"
)

// Validate loads a config and compiles its rules, as run, check and scan all do.
// If only the rules or the sinks fail, the config is returned too.
func Validate(opts configs.Options) (*configs.Config, *rules.Set, error) {
	cfg, err := configs.Load(opts)
	if err != nil {
		return nil, nil, err
	}
	set, err := Compile(cfg, opts.Path)
	return cfg, set, err
}

// Compile is the second half of [Validate], for a config that was loaded from path.
func Compile(cfg *configs.Config, path string) (*rules.Set, error) {
	set, err := rules.Compile(cfg)
	if len(cfg.Rules) == 0 {
		err = configs.Problem{Place: configs.Place{File: path}, Message: "there is no [[rule]], so nothing would ever match"}
	}
	for _, s := range cfg.Sinks {
		err = errors.Join(err, sinks.Check(s))
	}
	return set, err
}

// load returns the config as the daemon is to run it. That may take many seconds,
// and a stop does not wait for it: it touches nothing, so it can be left behind.
func (d *daemon) load(ctx context.Context) (*configs.Config, *rules.Set, error) {
	var cfg *configs.Config
	var set *rules.Set
	done := make(chan error, 1)
	go func() {
		var err error
		cfg, set, err = Validate(d.opts.Config)
		done <- err
	}()
	var err error
	select {
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	case err = <-done:
	}
	if cfg != nil && len(cfg.Sources) == 0 {
		err = errors.Join(err, configs.Problem{Place: configs.Place{File: d.opts.Config.Path}, Message: "there is no [[source]], so nothing would be read"})
	}
	if err != nil {
		return cfg, nil, err
	}
	for _, warning := range slices.Concat(cfg.Warnings, set.Warnings()) {
		d.log.Warn(warning.Error())
	}
	d.opts.override(cfg)
	return cfg, set, nil
}

// override applies the flags that change a config.
func (o Options) override(cfg *configs.Config) {
	for i := range cfg.Sources {
		if o.FromStart {
			cfg.Sources[i].Start = configs.StartBeginning
		}
	}
	for i, sink := range cfg.Sinks {
		if o.JSON && sinks.UsesStdout(sink) {
			cfg.Sinks[i].Format = configs.FormatJSON
		}
	}
}
