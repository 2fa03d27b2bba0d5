package main

import (
	"errors"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/scan"
)

const maxThreads = 256

func (a *app) scanCommand() *cobra.Command {
	var rules ruleFlags
	var count, events, summary bool
	opts := scan.Options{Stdin: a.stdin, Stdout: a.stdout, Stderr: a.stderr}
	cmd := &cobra.Command{
		Use:   "scan [flags] [PATH...]",
		Short: "Read files once, and print their hits",
		Long: `Read files, folders or standard input once, and print the hits in input order.
Files in gzip, zstd, bzip2, xz, lz4 or zip are decompressed. No state is kept,
and no sink is called.

With paths but neither -e, -f nor --config, built-in rules for common trouble
apply. With a config and no paths, its file sources are read.

The exit status is 0 if a line was selected, 1 if none was, and 2 on any error.`,
		Example: `  logkarp scan -wf bad-ips.txt /var/log/nginx
  logkarp scan --summary /var/log`,
		RunE: func(_ *cobra.Command, paths []string) error {
			for mode, chosen := range map[scan.Mode]bool{scan.Count: count, scan.Events: events, scan.Summary: summary} {
				if chosen && (opts.Mode != scan.Lines || opts.Invert && mode != scan.Count) {
					return errors.New("-c, --json and --summary exclude each other, and -v goes only with -c")
				} else if chosen {
					opts.Mode = mode
				}
			}
			if opts.Threads < 0 || opts.Threads > maxThreads {
				return errors.New("--threads must be from 1 to 256, or 0 for one on each core")
			} else if opts.Threads == 0 {
				opts.Threads = min(runtime.GOMAXPROCS(0), maxThreads)
			}
			return a.scan(opts, &rules, paths)
		},
	}
	rules.addTo(cmd)
	cmd.Flags().BoolVarP(&count, "count", "c", false, "print the number of selected lines")
	cmd.Flags().BoolVarP(&opts.Invert, "invert-match", "v", false, "select the lines that no rule hits")
	cmd.Flags().BoolVar(&events, "json", false, "print events, one JSON object a line")
	cmd.Flags().BoolVar(&summary, "summary", false, "print hits by rule, and the top patterns")
	cmd.Flags().IntVar(&opts.Threads, "threads", 0, "search with `N` threads (default: one on each core)")
	return cmd
}

func (a *app) scan(opts scan.Options, rules *ruleFlags, paths []string) error {
	load, err := rules.options(len(paths) > 0)
	if err != nil {
		return err
	}
	load.IgnoreSinks = true
	// Nearly all that loading allocates stays in use, so collecting is wasted.
	percent := debug.SetGCPercent(-1)
	cfg, set, err := daemon.Validate(load)
	debug.SetGCPercent(percent)
	if err != nil {
		return err
	}
	for _, w := range cfg.Warnings {
		a.log.Warn(w.Error())
	}
	readable := func(s configs.Source) bool { return s.Type == configs.TypeFile || s.Type == configs.TypeStdin }
	switch {
	case len(paths) > 0 || len(cfg.Sources) == 0:
		if len(paths) == 0 {
			paths = []string{scan.StdinPath}
		}
		for i := range cfg.Rules {
			cfg.Rules[i].Sources = nil // all rules apply
		}
		plain := configs.Source{Name: cliName, Format: configs.FormatText, Encoding: charset.Auto, MaxLineSize: configs.DefaultMaxLineSize}
		opts.Inputs, opts.Names = scan.FromPaths(paths, plain, a.stdout)
	case slices.ContainsFunc(cfg.Sources, readable):
		var own []string
		for _, s := range cfg.Sinks {
			if s.Path != "" {
				own = append(own, s.Path)
			}
		}
		if opts.Inputs = scan.FromSources(cfg.Sources, own); len(opts.Inputs) == 0 {
			return errors.New("no file matches the sources of " + load.Path)
		}
	default:
		return errors.New(load.Path + " has no file source: give paths, or - for standard input")
	}
	opts.Set, opts.Log, opts.Names = set, a.log, opts.Names || len(opts.Inputs) > 1
	switch result, err := scan.Run(opts); {
	case err != nil:
		return err
	case result.Failed:
		return exitStatus(exitError)
	case result.Selected == 0:
		return exitStatus(exitNegative)
	default:
		return nil
	}
}
