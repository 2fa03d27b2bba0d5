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

type scanFlags struct {
	rules                  ruleFlags
	count, events, summary bool
	invert                 bool
	threads                int
}

func (f *scanFlags) mode() (scan.Mode, error) {
	mode := scan.Lines
	for candidate, chosen := range map[scan.Mode]bool{scan.Count: f.count, scan.Events: f.events, scan.Summary: f.summary} {
		if !chosen {
			continue
		}
		if mode != scan.Lines || f.invert && candidate != scan.Count {
			return 0, errors.New("-c, --json and --summary exclude each other, and -v goes only with -c")
		}
		mode = candidate
	}
	return mode, nil
}

func (f *scanFlags) threadCount() (int, error) {
	switch {
	case f.threads < 0 || f.threads > maxThreads:
		return 0, errors.New("--threads must be from 1 to 256, or 0 for one on each core")
	case f.threads == 0:
		return min(runtime.GOMAXPROCS(0), maxThreads), nil
	default:
		return f.threads, nil
	}
}

func (a *app) scanCommand() *cobra.Command {
	var flags scanFlags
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
		RunE: func(_ *cobra.Command, paths []string) error { return a.scan(&flags, paths) },
	}
	flags.rules.addTo(cmd)
	cmd.Flags().BoolVarP(&flags.count, "count", "c", false, "print the number of selected lines")
	cmd.Flags().BoolVarP(&flags.invert, "invert-match", "v", false, "select the lines that no rule hits")
	cmd.Flags().BoolVar(&flags.events, "json", false, "print events, one JSON object a line")
	cmd.Flags().BoolVar(&flags.summary, "summary", false, "print hits by rule, and the top patterns")
	cmd.Flags().IntVar(&flags.threads, "threads", 0, "search with `N` threads (default: one on each core)")
	return cmd
}

func (a *app) scan(flags *scanFlags, paths []string) error {
	mode, err := flags.mode()
	if err != nil {
		return err
	}
	threads, err := flags.threadCount()
	if err != nil {
		return err
	}
	load, err := flags.rules.options(len(paths) > 0)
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
	inputs, folders, err := a.scanInputs(cfg, load.Path, paths)
	if err != nil {
		return err
	}
	result, err := scan.Run(scan.Options{
		Set: set, Inputs: inputs, Mode: mode, Invert: flags.invert, Names: folders || len(inputs) > 1, Threads: threads,
		Stdin: a.stdin, Stdout: a.stdout, Stderr: a.stderr, Log: a.log,
	})
	switch {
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

// scanInputs returns what to read, and whether one of the paths is a folder. The
// paths come first, then the config's sources, and then standard input.
func (a *app) scanInputs(cfg *configs.Config, configPath string, paths []string) (inputs []scan.Input, folders bool, err error) {
	if len(paths) == 0 && len(cfg.Sources) > 0 {
		inputs, err = inputsOfSources(cfg, configPath)
		return inputs, false, err
	}
	if len(paths) == 0 {
		paths = []string{scan.StdinPath}
	}
	// The paths belong to none of the config's sources, so every rule applies to them.
	for i := range cfg.Rules {
		cfg.Rules[i].Sources = nil
	}
	plain := configs.Source{Name: cliName, Format: configs.FormatText, Encoding: charset.Auto, MaxLineSize: configs.DefaultMaxLineSize}
	inputs, folders = scan.FromPaths(paths, plain, a.stdout)
	return inputs, folders, nil
}

func inputsOfSources(cfg *configs.Config, configPath string) ([]scan.Input, error) {
	readable := func(s configs.Source) bool { return s.Type == configs.TypeFile || s.Type == configs.TypeStdin }
	if !slices.ContainsFunc(cfg.Sources, readable) {
		return nil, errors.New(configPath + " has no file source: give paths, or - for standard input")
	}
	var outputFiles []string
	for _, s := range cfg.Sinks {
		if s.Path != "" {
			outputFiles = append(outputFiles, s.Path)
		}
	}
	inputs := scan.FromSources(cfg.Sources, outputFiles)
	if len(inputs) == 0 {
		return nil, errors.New("no file matches the sources of " + configPath)
	}
	return inputs, nil
}
