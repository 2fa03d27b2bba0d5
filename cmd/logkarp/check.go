package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/home"
	"github.com/logkarp/logkarp/internal/plaintext"
)

func (a *app) checkCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:        "check [FILE]",
		Short:      "Validate a config, and run its rules' examples",
		SuggestFor: []string{"validate", "lint", "test"},
		Long: `Validate a config with the loader that run uses, and run each rule's should_match
and should_not_match. It says how many entries each list gave, and shows the
first lines that it skipped. The exit status is 1 if an example fails, and 2 if
the config is refused.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return a.check(path)
			}
			if cmd.Flags().Changed("config") {
				return errors.New("give the config either as an argument or with --config, not both")
			}
			return a.check(home.Expand(args[0]))
		},
	}
	addConfigFlag(cmd, &path, configs.DefaultPath)
	return cmd
}

func (a *app) check(path string) error {
	cfg, err := configs.Load(configs.Options{Path: path})
	if err != nil {
		return err
	}
	daemon.FetchLists(cfg, path, a.log)
	set, err := daemon.Compile(cfg, path)
	if err != nil {
		return err
	}
	warnings := slices.Concat(cfg.Warnings, set.Warnings(), daemon.PathWarnings(cfg))
	if len(cfg.Sources) == 0 {
		warnings = append(warnings, configs.Problem{Place: configs.Place{File: path}, Message: "there is no [[source]], so run needs paths"})
	}
	examples, failures := set.RunExamples()
	for _, w := range warnings {
		a.complain("warning: " + w.Error())
	}
	if _, err := io.WriteString(a.stdout, describeLists(cfg.Rules)); err != nil {
		return err
	}
	for _, f := range failures {
		a.complain(f.Error())
	}
	if len(failures) > 0 {
		a.complain(fmt.Sprintf("%d of %s failed", len(failures), counted(examples, "example")))
		return exitStatus(exitNegative)
	}
	_, err = fmt.Fprintf(a.stdout, "%s is ok: %s, %s with %s, %s, %s passed\n", path, counted(len(cfg.Sources), "source"),
		counted(len(cfg.Rules), "rule"), counted(set.Patterns(), "pattern"), counted(len(cfg.Sinks), "sink"), counted(examples, "example"))
	return err
}

// complain prints to standard error, where log text must stay text too.
func (a *app) complain(message string) {
	for line := range strings.SplitSeq(message, "\n") {
		_, _ = fmt.Fprintf(a.stderr, "%s\n", plaintext.AppendVisible(nil, line))
	}
}

// counted returns a number with its noun, as in "1 rule" or "2 rules".
func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
