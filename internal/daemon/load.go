package daemon

import (
	"context"
	"errors"
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/sinks"
)

// Compile compiles the rules of a config that was loaded from path, and checks its
// sinks, as run, check and scan all do.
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

// load reads the config, as the daemon is to run it. Its URLs have no entries yet.
func (d *daemon) load(ctx context.Context) (*configs.Config, error) {
	cfg, err := unlessStopped(ctx, func() (*configs.Config, error) { return configs.Load(d.opts.Config) })
	if err == nil {
		d.opts.override(cfg)
	}
	return cfg, err
}

// compile returns the rules of a config, unless the daemon could not run that.
func (d *daemon) compile(ctx context.Context, cfg *configs.Config) (*rules.Set, error) {
	set, err := unlessStopped(ctx, func() (*rules.Set, error) { return Compile(cfg, d.opts.Config.Path) })
	if len(cfg.Sources) == 0 {
		err = errors.Join(err, configs.Problem{Place: configs.Place{File: d.opts.Config.Path}, Message: "there is no [[source]], so nothing would be read"})
	}
	return set, err
}

func (d *daemon) logWarnings(cfg *configs.Config, set *rules.Set) {
	for _, warning := range slices.Concat(cfg.Warnings, set.Warnings(), PathWarnings(cfg)) {
		d.log.Warn(warning.Error())
	}
}

// unlessStopped runs work that may take many seconds. A stop does not wait for
// it: it touches nothing, so it can be left behind.
func unlessStopped[T any](ctx context.Context, work func() (*T, error)) (*T, error) {
	var result *T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case err := <-done:
		return result, err
	}
}

// override applies the flags that change a config.
func (o Options) override(cfg *configs.Config) {
	for i := range cfg.Sources {
		if o.FromStart {
			cfg.Sources[i].Start = configs.StartBeginning
		}
	}
	for i, sink := range cfg.Sinks {
		if o.StdoutFormat != "" && sinks.UsesStdout(sink) {
			cfg.Sinks[i].Format = o.StdoutFormat
		}
	}
}
