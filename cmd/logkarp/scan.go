package main

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/replay"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/internal/scan"
)

const maxThreads = 256

type scanFlags struct {
	rules                  ruleFlags
	grep                   grepFlags
	count, events, summary bool
	invert, replay         bool
	threads                int
	since, until           string
	format, field          string
}

func (f *scanFlags) mode() (scan.Mode, error) {
	printsEvents := f.events || f.summary || f.replay
	switch {
	case f.replay && f.invert:
		return 0, errors.New("--replay prints events, so -v does not go with it")
	case f.events && f.summary, (f.events || f.summary) && (f.count || f.invert):
		return 0, errors.New("-c, --json and --summary exclude each other, and -v goes only with -c")
	case printsEvents && f.grep.flagForLines() != "":
		return 0, fmt.Errorf("%s is for printing lines, so it does not go with --json, --summary or --replay", f.grep.flagForLines())
	case f.events:
		return scan.Events, nil
	case f.summary:
		return scan.Summary, nil
	case f.grep.quiet:
		return scan.Quiet, nil
	case f.grep.listing != scan.Lines:
		return f.grep.listing, nil
	case f.count:
		return scan.Count, nil
	default:
		return scan.Lines, nil
	}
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
		Use:        "scan [flags] [PATH...]",
		Short:      "Read files once, and print their hits",
		SuggestFor: []string{"grep", "search", "find"},
		Long: `Read files, folders or standard input once, and print the hits in input order.
Files in gzip, zstd, bzip2, xz, lz4 or zip are decompressed. No state is kept,
and no sink is called.

With paths but neither -e, -f nor --config, built-in rules for common trouble
apply. With a config and no paths, its file sources are read.

A plain scan ignores the rules' timing. With --replay it prints the events that
they would have sent, by the logs' own stamps, and also reads the rotations of a
config's files.

A TIME is like 2026-01-05, "2026-01-05 09:30", 2026-01-05T09:30:00Z, or 7d for
so long ago.

The flags are grep's, and so is the output. A pattern always follows -e.

The exit status is 0 if a line was selected, 1 if none was, and 2 on any error.`,
		Example: `  logkarp scan -wf bad-ips.txt /var/log/nginx
  logkarp scan -n -C2 -E -e 'timeout|refused' --include '*.log*' /var/log
  logkarp scan --summary /var/log
  logkarp scan --replay --summary --since 7d --config logkarp.toml`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if len(paths) == 0 && cmd.Flags().NFlag() == 1 && cmd.Flags().Changed("no-filename") {
				return cmd.Help() // By itself, -h can only be a call for help.
			}
			return a.scan(&flags, paths)
		},
	}
	cmd.Flags().SortFlags = false
	flags.rules.addTo(cmd)
	cmd.Flags().BoolVarP(&flags.count, "count", "c", false, "print the number of selected lines")
	cmd.Flags().BoolVarP(&flags.invert, "invert-match", "v", false, "select the lines that no rule hits")
	flags.grep.addTo(cmd.Flags())
	cmd.Flags().BoolVar(&flags.events, "json", false, "print events, one JSON object a line")
	cmd.Flags().BoolVar(&flags.summary, "summary", false, "print hits by rule, and the top patterns; with --replay, alerts over time")
	cmd.Flags().BoolVar(&flags.replay, "replay", false, "print the events that the rules would have sent")
	cmd.Flags().StringVar(&flags.since, "since", "", "leave out what was written before `TIME`")
	cmd.Flags().StringVar(&flags.until, "until", "", "leave out what was written from `TIME` on")
	cmd.Flags().StringVar(&flags.format, "format", "", "read the paths in this `FORMAT`, such as json, access, logfmt or syslog")
	cmd.Flags().StringVar(&flags.field, "field", "", "match -e and -f only inside the field `NAME`")
	cmd.Flags().IntVar(&flags.threads, "threads", 0, "search with `N` threads (default: one on each core)")
	// Declaring this flag keeps cobra from giving it -h.
	cmd.Flags().Bool("help", false, "print this help, as -h does when it stands alone")
	return cmd
}

// span returns what --since and --until say.
func (f *scanFlags) span(now time.Time) (span logtime.Span, err error) {
	var sinceErr, untilErr error
	span.Since, sinceErr = parseTimeFlag("--since", f.since, now)
	span.Until, untilErr = parseTimeFlag("--until", f.until, now)
	if !span.Until.IsZero() && !span.Since.Before(span.Until) {
		return span, errors.New("--since is not before --until, so nothing would be selected")
	}
	return span, errors.Join(sinceErr, untilErr)
}

// loadOptions returns what to load, given whether the command line names paths.
func (f *scanFlags) loadOptions(hasPaths bool) (configs.Options, error) {
	load, err := f.rules.options(hasPaths)
	if err != nil {
		return load, err
	}
	load.IgnoreSinks = true
	if f.field != "" {
		if len(load.Rules) == 0 {
			return load, errors.New("--field applies to the patterns of -e and -f, and there are none")
		}
		load.Rules[0].Field = f.field
	}
	if f.format != "" {
		// The loader checks the format, and the fields that the rules expect of it.
		load.Sources = []configs.Source{{Name: cliName, Type: configs.TypeFile, Paths: []string{"*"}, Format: f.format}}
	}
	return load, nil
}

func (a *app) scan(flags *scanFlags, paths []string) error {
	mode, modeErr := flags.mode()
	threads, threadsErr := flags.threadCount()
	span, spanErr := flags.span(time.Now())
	if err := errors.Join(modeErr, threadsErr, spanErr); err != nil {
		return err
	}
	if flags.grep.isRecursive() && len(paths) == 0 && flags.rules.config == "" {
		paths = []string{scan.WorkingFolder}
	}
	paths = expandGlobs(expandHomes(paths))
	if !flags.grep.noMessages {
		a.warnOfSlips(&flags.rules, paths)
	}
	plan, err := a.planScan(flags, paths)
	if err != nil {
		return err
	}
	maxCount := flags.grep.maxCount
	if maxCount != nil && *maxCount == 0 && mode != scan.NamesWithout {
		return exitStatus(exitNegative) // Like grep, this does not even print counts.
	}
	layout := flags.grep.layout(a.stdout, plan.hasSeveralFiles)
	layout.RuleNames = layout.Terminal && len(plan.set.Rules()) > 1
	var result scan.Result
	if flags.replay {
		result, err = replay.Run(replay.Options{
			Set: plan.set, Inputs: plan.inputs, Mode: mode, Span: span, Threads: threads, Color: layout.Palette != nil,
			Stdin: a.stdin, Stdout: a.stdout, Stderr: a.stderr, Log: a.log,
		})
	} else {
		result, err = scan.Run(scan.Options{
			Set: plan.set, Inputs: plan.inputs, Mode: mode, Span: span, Threads: threads,
			Invert: flags.invert, MaxCount: maxCount, Layout: layout, NoMessages: flags.grep.noMessages,
			Stdin: a.stdin, Stdout: a.stdout, Stderr: a.stderr, Log: a.log,
		})
	}
	if result.Selected == 0 && flags.field != "" && flags.format == "" && flags.rules.config == "" {
		a.log.Warn("without --format, only lines of JSON have fields; the others are access, logfmt and syslog")
	}
	switch {
	case err != nil:
		return err
	case mode == scan.Quiet && result.Selected > 0:
		return nil
	case result.Failed, !plan.hasAllLists:
		return exitStatus(exitError)
	case result.Selected == 0:
		return exitStatus(exitNegative)
	default:
		return nil
	}
}
