package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/scan"
)

// stopLimit ends a stop that something holds up, such as a hung disk. What is
// stored is consistent at any moment, so nothing is lost by that.
const stopLimit = 4500 * time.Millisecond

// builtinTraceWait is the multiline_wait of a run with only paths. A runtime writes
// a trace in far less time, and every alert on a log's last line is this much later.
const builtinTraceWait = 200 * time.Millisecond

type runFlags struct {
	rules                ruleFlags
	stateDir, webhook    string
	fromStart, json, raw bool
}

func (a *app) runCommand() *cobra.Command {
	var flags runFlags
	cmd := &cobra.Command{
		Use:        "run [flags] [PATH...]",
		Short:      "Follow logs until stopped",
		SuggestFor: []string{"tail", "follow", "watch", "start"},
		Long: `Follow logs until stopped, and send each hit to the sinks.

A PATH is a file, a quoted glob, a folder, or - for standard input. With paths
but neither -e, -f nor --config, built-in rules for common trouble apply, and a
stack trace is one record. With none of them, the config is
` + configs.DefaultPath + `.

Without --config or --state-dir, nothing is remembered, as with tail -F.
SIGHUP reloads. SIGTERM and SIGINT stop, and a second one stops at once.`,
		Example: `  logkarp run -i -e panic -e 'out of memory' '/var/log/**/*.log'
  logkarp run --raw -vE -e 'GET /(health|metrics)' access.log | cut -d' ' -f1
  journalctl -f | logkarp run -e denied --webhook https://example.com/hook`,
		RunE: func(_ *cobra.Command, paths []string) error { return a.run(&flags, paths) },
	}
	flags.rules.addTo(cmd)
	cmd.Flags().BoolVar(&flags.fromStart, "from-start", false, "read files with no saved position from their start")
	cmd.Flags().StringVar(&flags.stateDir, "state-dir", "", "keep positions and waiting events in `DIR`")
	cmd.Flags().StringVar(&flags.webhook, "webhook", "", "also post the events, as JSON, to `URL`")
	cmd.Flags().BoolVar(&flags.json, "json", false, "print JSON on a terminal too")
	cmd.Flags().BoolVar(&flags.raw, "raw", false, "print only the lines that hit, as grep does")
	cmd.Flags().BoolVarP(&flags.rules.grep.Invert, "invert-match", "v", false, "take the lines that -e and -f do not match as hits")
	return cmd
}

// stdoutFormat returns the format that the flags ask of standard output, if any.
func (f *runFlags) stdoutFormat() (string, error) {
	switch {
	case f.json && f.raw:
		return "", errors.New("--json and --raw exclude each other")
	case f.json:
		return configs.FormatJSON, nil
	case f.raw:
		return configs.FormatRaw, nil
	default:
		return "", nil
	}
}

func (a *app) run(flags *runFlags, paths []string) error {
	paths = expandHomes(paths)
	a.warnOfSlips(&flags.rules, paths)
	format, formatErr := flags.stdoutFormat()
	load, err := flags.rules.options(len(paths) > 0)
	if err := errors.Join(formatErr, err); err != nil {
		return err
	}
	if len(paths) == 0 && load.Path == "" {
		paths = []string{scan.StdinPath}
	}
	load.Sources = sourcesOf(paths)
	if load.BuiltinRules {
		load.Sources = splitOffContainerLogs(load.Sources)
		for i := range load.Sources {
			load.Sources[i].Multiline = configs.MultilineTraces
			load.Sources[i].MultilineWait = builtinTraceWait
		}
	}
	if flags.webhook != "" {
		load.Sinks = []configs.Sink{{Name: configs.TypeWebhook, Type: configs.TypeWebhook, Connection: configs.Connection{URL: flags.webhook}}}
	}
	opts := daemon.Options{
		Config: load, FromStart: flags.fromStart, StdoutFormat: format,
		Version: version(), Stdin: a.stdin, Stdout: a.stdout, Log: a.log,
	}
	if flags.stateDir != "" {
		opts.StateDir, err = filepath.Abs(flags.stateDir)
		if err != nil {
			return err
		}
	}
	return a.runDaemon(opts)
}

// sourcesOf returns the sources that the paths on the command line stand for.
func sourcesOf(paths []string) []configs.Source {
	var globs []string
	stdin := false
	for _, path := range paths {
		switch info, err := os.Stat(path); {
		case path == scan.StdinPath || path == "/dev/stdin":
			stdin = true
		case err == nil && info.IsDir():
			globs = append(globs, filepath.Join(configs.EscapeGlob(path), "**"))
		case err == nil:
			globs = append(globs, configs.EscapeGlob(path))
		default:
			globs = append(globs, path)
		}
	}
	var sources []configs.Source
	if len(globs) > 0 {
		sources = append(sources, configs.Source{Name: cliName, Type: configs.TypeFile, Paths: globs})
	}
	if stdin {
		sources = append(sources, configs.Source{Name: configs.TypeStdin, Type: configs.TypeStdin})
	}
	return sources
}

// runDaemon runs the daemon until it ends or a signal stops it. A second signal,
// or stopLimit, cuts the stop short.
func (a *app) runDaemon(opts daemon.Options) error {
	stops := make(chan os.Signal, 2)
	reloads := make(chan os.Signal, 1)
	signal.Notify(stops, syscall.SIGTERM, syscall.SIGINT)
	signal.Notify(reloads, syscall.SIGHUP)
	// A closed stdout then shows as an error, and the other sinks get to finish.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	opts.Reload = reloads

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	done := make(chan error, 1)
	go func() { done <- daemon.Run(ctx, opts) }()
	select {
	case err := <-done:
		return err
	case <-stops:
		stop()
	}
	select {
	case err := <-done:
		return err
	case <-stops:
	case <-time.After(stopLimit):
	}
	return nil
}
