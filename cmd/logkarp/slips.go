package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/lazy"
	"github.com/logkarp/logkarp/internal/scan"
)

// This file names the slips on a command line that would otherwise pass without a
// word, or with an error that does not help.

// warnOfSlips looks at the paths and lists of run and scan.
func (a *app) warnOfSlips(flags *ruleFlags, paths []string) {
	if flags.config != "" {
		return
	}
	if len(paths) == 0 && flags.hasPatterns() {
		a.warnOfStdin(flags)
	}
	// More than a few paths come from a glob, and may be anything.
	const few = 3
	for _, path := range slices.Concat(paths[:min(len(paths), few)], flags.lists) {
		if looksLikeConfig(path, !flags.hasPatterns()) {
			a.log.Warn(fmt.Sprintf("%s looks like a config, and is not read as one; for that, write --config %[1]s", path))
		}
	}
	if !flags.hasPatterns() && len(paths) > 0 && looksLikePattern(paths[0]) {
		a.log.Warn(fmt.Sprintf("%s is taken as a path; to search for it, write -e %s", paths[0], shellWord(paths[0])))
	}
}

var configTable = lazy.Regexp(`(?m)^[ \t]*\[\[(rule|source|sink)\]\]`)

// looksLikeConfig goes by a file's content. With byName, an ending of .toml is enough.
func looksLikeConfig(path string, byName bool) bool {
	if byName && filepath.Ext(path) == ".toml" {
		return true
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || looksLikeLog(path) {
		return false // To read from a pipe would take its lines away.
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	head, _ := io.ReadAll(io.LimitReader(f, 16<<10))
	return strings.Contains(string(head), "[[") && configTable().Match(head)
}

func looksLikeLog(path string) bool {
	return strings.Contains(filepath.Base(path), ".log") || strings.HasPrefix(path, "/var/log/")
}

// looksLikePattern reports whether an argument is no file, and is not meant as one either.
func looksLikePattern(arg string) bool {
	if _, err := os.Lstat(arg); !errors.Is(err, fs.ErrNotExist) || arg == scan.StdinPath {
		return false
	}
	if looksLikeLog(arg) || slices.Contains([]string{".toml", ".txt", ".json", ".gz", ".out"}, filepath.Ext(arg)) {
		return false
	}
	if matches, _ := filepath.Glob(arg); len(matches) > 0 {
		return false
	}
	folder, _ := doublestar.SplitPattern(arg)
	// Like /api/login, a pattern may have slashes. A path starts in a folder that exists.
	top, _, _ := strings.Cut(strings.TrimPrefix(folder, "/"), "/")
	_, err := os.Stat(folder[:strings.Index(folder, top)+len(top)])
	return folder == "." || folder == "/" || err != nil
}

// shellWord quotes a text if a shell would need that.
func shellWord(text string) string {
	if !strings.ContainsAny(text, " \t\\'\"`$&|;<>()[]{}*?!#~^") {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// warnOfStdin speaks up unless something is piped in.
func (a *app) warnOfStdin(flags *ruleFlags) {
	stdin, ok := a.stdin.(*os.File)
	if !ok {
		return
	}
	// A terminal is such a device, and so is the /dev/null that a service gets.
	if info, err := stdin.Stat(); err != nil || info.Mode()&fs.ModeCharDevice == 0 {
		return
	}
	if len(flags.lists) == 0 {
		a.log.Warn("no path is given, so standard input is read")
		return
	}
	a.log.Warn(fmt.Sprintf("-f names a list of patterns, as in grep, and no path is given, so standard input is read; "+
		"if %s is the log, leave out -f", flags.lists[0]))
}

// noArguments is [cobra.NoArgs] for the commands whose argument is likely to be a config.
func noArguments(cmd *cobra.Command, args []string) error {
	switch {
	case len(args) == 0:
		return nil
	case cmd.Flags().Lookup("config") != nil && looksLikeConfig(args[0], true):
		return fmt.Errorf("%s takes no argument; write --config %s", cmd.CommandPath(), args[0])
	case cmd.Flags().ShorthandLookup("e") != nil:
		return fmt.Errorf("%s takes no argument; to search for it, write -e %s", cmd.CommandPath(), shellWord(args[0]))
	default:
		return fmt.Errorf("%s takes no argument (see %[1]s --help)", cmd.CommandPath())
	}
}

// oneArgument is [cobra.ExactArgs] with an error that says what the argument is.
func oneArgument(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one argument, the name of a %s; logkarp status lists them", cmd.CommandPath(), what)
		}
		return nil
	}
}

// explainFlagError adds to a flag that cannot be parsed what was probably meant.
func explainFlagError(cmd *cobra.Command, err error) error {
	hint := fmt.Sprintf("see %s --help", cmd.CommandPath())
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		hint = cmp.Or(unknownFlagHint(cmd, unknown.GetSpecifiedName()), hint)
	}
	return fmt.Errorf("%w (%s)", err, hint)
}

// unknownFlagHint takes a flag's name, or its letter, without dashes.
func unknownFlagHint(cmd *cobra.Command, name string) string {
	if name == "c" && cmd.Flags().Lookup("config") != nil {
		return "a config is given with --config"
	}
	for _, other := range cmd.Root().Commands() {
		hasFlag := other.Flags().Lookup(name) != nil || len(name) == 1 && other.Flags().ShorthandLookup(name) != nil
		switch {
		case hasFlag && !cmd.HasParent():
			return "a command has to come first, such as logkarp " + other.Name()
		case hasFlag && cmd.Name() == "run" && other.Name() == "scan":
			return "only logkarp scan has that flag"
		}
	}
	switch {
	case cmd.Flags().Lookup("extended-regexp") == nil:
		return ""
	case slices.Contains([]string{"P", "G", "perl-regexp", "basic-regexp", "regex"}, name):
		return "for a regex, use -E"
	case name == "I", name == "binary-files":
		return "binary files are searched as text, unless --exclude skips them"
	case name == "follow":
		return "logkarp run follows its paths"
	case len(name) == 1 && name >= "0" && name <= "9" && cmd.Name() == "scan":
		return "for context, use -C"
	default:
		return ""
	}
}

// explainFailure returns a hint for a command line that has failed, or "".
func explainFailure(cmd *cobra.Command, args []string, err error) string {
	if strings.HasPrefix(err.Error(), configs.DefaultPath+": no such file") {
		return "that is the default config; name yours with --config FILE"
	}
	for i, arg := range args {
		if i > 0 && args[i-1] == "-e" {
			continue
		}
		name, _, _ := strings.Cut(arg, "=")
		if name, hasDash := strings.CutPrefix(name, "-"); hasDash && len(name) > 2 && cmd.Flags().Lookup(name) != nil {
			return fmt.Sprintf("--%s has two dashes", name)
		}
	}
	if cmd.HasParent() || len(args) == 0 {
		return ""
	}
	if strings.HasPrefix(args[0], "-") && strings.HasPrefix(err.Error(), "unknown command") {
		return "a command has to come first, such as logkarp scan or logkarp run"
	}
	if looksLikeConfig(args[0], true) {
		return "to run a config, write logkarp run --config " + args[0]
	}
	if _, err := os.Stat(args[0]); err == nil {
		return fmt.Sprintf("to follow a log, write logkarp run %s; to search it once, logkarp scan %[1]s", args[0])
	}
	return ""
}
