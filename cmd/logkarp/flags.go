package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/duration"
	"github.com/logkarp/logkarp/internal/home"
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
	grep                  schema.GrepFlags
}

func (f *ruleFlags) addTo(cmd *cobra.Command) {
	addConfigFlag(cmd, &f.config, "")
	flags := cmd.Flags()
	flags.StringArrayVarP(&f.patterns, "pattern", "e", nil, "look for `PATTERN`, which is literal text without -E (repeatable)")
	flags.StringArrayVarP(&f.lists, "file", "f", nil, "look for each line of this `LIST` (repeatable)")
	flags.BoolVarP(&f.ignoreCase, "ignore-case", "i", false, "ignore case in -e and -f")
	flags.BoolVarP(&f.wholeWord, "word-regexp", "w", false, "match -e and -f only as whole words")
	flags.BoolVarP(&f.grep.WholeLine, "line-regexp", "x", false, "match -e and -f only as whole lines")
	flags.BoolVarP(&f.grep.Regexes, "extended-regexp", "E", false, "take -e and -f as RE2 regexes")
	flags.BoolVarP(&f.grep.Fixed, "fixed-strings", "F", false, "take -e and -f as literal text, which is the default")
	addHiddenFlag(flags, "no-ignore-case", "", func() { f.ignoreCase = false })
	// Archives and binary files are always read as text, and output is never held back.
	addHiddenFlag(flags, "text", "a", func() {})
	addHiddenFlag(flags, "line-buffered", "", func() {})
	flags.SetNormalizeFunc(withGrepSpellings)
	flags.StringVar(&f.match, "match", "", "take -e and -f as entries of this `KIND`: address, domain or hash (default: text)")
}

// addSwitch adds a flag with no value, which acts when it is parsed. So of several, the last one counts.
func addSwitch(flags *pflag.FlagSet, name, shorthand, usage string, act func()) {
	flags.BoolFuncP(name, shorthand, usage, func(string) error {
		act()
		return nil
	})
}

// addHiddenFlag adds a switch that scripts written for grep may have, and that the help need not show.
func addHiddenFlag(flags *pflag.FlagSet, name, shorthand string, act func()) {
	addSwitch(flags, name, shorthand, "", act)
	flags.Lookup(name).Hidden = true
}

// withGrepSpellings accepts grep's other names for some flags.
func withGrepSpellings(_ *pflag.FlagSet, name string) pflag.NormalizedName {
	spellings := map[string]string{"regexp": "pattern", "colour": "color", "silent": "quiet"}
	return pflag.NormalizedName(cmp.Or(spellings[name], name))
}

func (f *ruleFlags) hasPatterns() bool { return len(f.patterns)+len(f.lists) > 0 }

// rule returns the rule that the flags make.
func (f *ruleFlags) rule() configs.Rule {
	rule := configs.Rule{Name: cliName, Match: f.match, IgnoreCase: f.ignoreCase, WholeWord: f.wholeWord, Flags: f.grep}
	for _, pattern := range f.patterns {
		// As in grep, each line of the argument is a pattern.
		rule.Patterns = append(rule.Patterns, strings.Split(pattern, "\n")...)
	}
	for _, list := range f.lists {
		if list == "-" {
			list = "/dev/stdin"
		}
		rule.PatternFiles = append(rule.PatternFiles, filepath.Clean(home.Expand(list)))
	}
	return rule
}

// options returns what to load, given whether the command line names paths.
func (f *ruleFlags) options(hasPaths bool) (configs.Options, error) {
	opts := configs.Options{Path: f.config}
	switch {
	case f.grep.Regexes && (f.grep.Fixed || f.match != "" && f.match != schema.MatchText):
		return opts, errors.New("-E makes the patterns regexes, so it goes with neither -F nor --match")
	case f.hasPatterns():
		opts.Rules = []configs.Rule{f.rule()}
	case f.ignoreCase || f.wholeWord:
		return opts, errors.New("-i and -w apply to the patterns of -e and -f, and there are none")
	case f.grep.Regexes || f.grep.WholeLine || f.grep.Invert:
		return opts, errors.New("-E, -x and run's -v apply to the patterns of -e and -f, and there are none")
	case f.match != "":
		return opts, errors.New("--match applies to the entries of -e and -f, and there are none")
	case f.config != "":
		// The config has the rules.
	case hasPaths:
		opts.BuiltinRules = true
	default:
		opts.Path = configs.DefaultPath
		if _, err := os.Stat(opts.Path); errors.Is(err, fs.ErrNotExist) {
			return opts, fmt.Errorf("nothing to do: give paths (- is standard input), or -e PATTERN, or --config FILE, or write %s", opts.Path)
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
