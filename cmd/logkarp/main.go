// Command logkarp follows logs, finds literal patterns in them, and sends each
// hit to standard output, a file, an email, a webhook, a command or NATS.
//
// This package holds only flags, printing and exit statuses. Each command has a
// file of its name.
package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/internal/plaintext"
)

// The exit statuses are those of grep.
const (
	// exitNegative says that nothing matched, or that an example failed.
	exitNegative = 1
	exitError    = 2
)

// An exitStatus ends a command that has said all there is to say.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprint("exit status ", int(s)) }

// An app is what all commands share.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	log            *slog.Logger
}

func main() {
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	os.Exit(a.main(os.Args[1:]))
}

// main runs a command line, and returns the exit status.
func (a *app) main(args []string) int {
	root := a.rootCommand()
	root.SetArgs(args)
	cmd, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	if status, ok := errors.AsType[exitStatus](err); ok {
		return int(status)
	}
	message := strings.TrimSpace(err.Error())
	if hint := explainFailure(cmd, args, err); hint != "" {
		message += "\n" + hint
	}
	for line := range strings.SplitSeq(message, "\n") {
		line = strings.ReplaceAll(line, "\t", "  ")
		_, _ = fmt.Fprintf(a.stderr, "%slogkarp: %s\n", journalPrefix(slog.LevelError), plaintext.AppendVisible(nil, line))
	}
	return exitError
}

func (a *app) rootCommand() *cobra.Command {
	var format, level string
	root := &cobra.Command{
		Use:   "logkarp",
		Short: "Follow logs, find up to millions of patterns, and deliver every hit",
		Long: `logkarp follows logs, finds up to millions of literal patterns in them, and sends
each hit to standard output, a file, an email, a chat, a webhook, a command or NATS.`,
		Example: `  logkarp run /var/log/syslog                 follow a log, with the built-in rules
  logkarp scan -wf bad-ips.txt access.log     search once, like grep -F
  logkarp run --config logkarp.toml           run a config, and reload it when it changes`,
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) (err error) {
			expandHomeInFlags(cmd.Flags())
			a.log, err = newLogger(a.stderr, format, level)
			return err
		},
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetVersionTemplate("logkarp {{.Version}}\n")
	root.SetFlagErrorFunc(explainFlagError)
	// Declaring this flag keeps cobra from giving it -v, which inverts in scan.
	root.Flags().Bool("version", false, "print the version")
	root.PersistentFlags().StringVar(&format, "log-format", "auto", "of diagnostics: auto, text or json")
	root.PersistentFlags().StringVar(&level, "log-level", "info", "of diagnostics: debug, info, warn or error")
	root.AddCommand(a.runCommand(), a.scanCommand(), a.checkCommand(), a.statusCommand(), a.reloadCommand(),
		a.sendTestCommand(), a.resendCommand(), a.versionCommand(), a.manCommand())
	root.AddCommand(a.hitsCommand(), a.muteCommand(), a.unmuteCommand(), a.webCommand())
	addCompletions(root)
	return root
}
