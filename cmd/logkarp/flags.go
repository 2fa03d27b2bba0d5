package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/duration"
)

// cliName is the name of the rule and the source that flags and paths make.
const cliName = "cli"

func addConfigFlag(cmd *cobra.Command, path *string, fallback string) {
	cmd.Flags().StringVar(path, "config", fallback, "the config `FILE`")
	_ = cmd.MarkFlagFilename("config", "toml") // This fails only for an unknown flag.
}

// ruleFlags choose the rules, for run and scan alike.
type ruleFlags struct {
	config, match         string
	patterns, lists       []string
	ignoreCase, wholeWord bool
}

func (f *ruleFlags) addTo(cmd *cobra.Command) {
	addConfigFlag(cmd, &f.config, "")
	flags := cmd.Flags()
	flags.StringArrayVarP(&f.patterns, "pattern", "e", nil, "look for this literal `PATTERN` (repeatable)")
	flags.StringArrayVarP(&f.lists, "file", "f", nil, "look for each line of this `LIST` (repeatable)")
	flags.BoolVarP(&f.ignoreCase, "ignore-case", "i", false, "ignore case in -e and -f")
	flags.BoolVarP(&f.wholeWord, "word-regexp", "w", false, "match -e and -f only as whole words")
	flags.StringVar(&f.match, "match", "", "take -e and -f as entries of this `KIND`: address, domain or hash (default: text)")
}

// rule returns the rule that -e, -f, -i, -w and --match make.
func (f *ruleFlags) rule() configs.Rule {
	rule := configs.Rule{Name: cliName, Match: f.match, IgnoreCase: f.ignoreCase, WholeWord: f.wholeWord}
	for _, pattern := range f.patterns {
		// As in grep, each line of the argument is a pattern.
		rule.Patterns = append(rule.Patterns, strings.Split(pattern, "\n")...)
	}
	for _, list := range f.lists {
		if list == "-" {
			list = "/dev/stdin"
		}
		rule.PatternFiles = append(rule.PatternFiles, filepath.Clean(list))
	}
	return rule
}

// options returns what to load, given whether the command line names paths.
func (f *ruleFlags) options(hasPaths bool) (configs.Options, error) {
	opts := configs.Options{Path: f.config}
	switch {
	case len(f.patterns)+len(f.lists) > 0:
		opts.Rules = []configs.Rule{f.rule()}
	case f.ignoreCase || f.wholeWord:
		return opts, errors.New("-i and -w apply to the patterns of -e and -f, and there are none")
	case f.match != "":
		return opts, errors.New("--match applies to the entries of -e and -f, and there are none")
	case f.config != "":
		// The config has the rules.
	case hasPaths:
		opts.BuiltinRules = true
	default:
		opts.Path = configs.DefaultPath
		if _, err := os.Stat(opts.Path); errors.Is(err, fs.ErrNotExist) {
			return opts, fmt.Errorf("nothing to do: give paths, or -e PATTERN, or --config FILE, or write %s", opts.Path)
		}
	}
	return opts, nil
}

// clientFlags say which daemon to talk to.
type clientFlags struct{ config, stateDir string }

func (f *clientFlags) addTo(cmd *cobra.Command) {
	addConfigFlag(cmd, &f.config, configs.DefaultPath)
	cmd.Flags().StringVar(&f.stateDir, "state-dir", "", "the daemon's state `DIR`, if its config does not say")
}

func (f *clientFlags) client() (daemon.Client, error) {
	if f.stateDir != "" {
		return daemon.Client{StateDir: f.stateDir}, nil
	}
	stateDir, err := configs.StateDir(f.config)
	return daemon.Client{StateDir: stateDir}, err
}

// parseTimeFlag reads a time, in the machine's zone unless it names one, or a
// duration, which means so long before now. An empty text gives the zero time.
func parseTimeFlag(flag, text string, now time.Time) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	if ago, err := duration.Parse(text); err == nil {
		return now.Add(-ago.Abs()), nil
	}
	for _, layout := range []string{"2006-01-02", "2006-01-02T15:04", "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		if at, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), time.Local); err == nil {
			return at, nil
		}
	}
	return time.Time{}, fmt.Errorf(`%s %q is not a time like 2026-01-05, "2026-01-05 09:30" or 2026-01-05T09:30:00Z, nor a duration like 7d`, flag, text)
}
