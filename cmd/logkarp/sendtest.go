package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks"
)

func (a *app) sendTestCommand() *cobra.Command {
	var path string
	var fields []string
	cmd := &cobra.Command{
		Use:   "send-test [--config FILE] [--field NAME=VALUE] SINK",
		Short: "Send one test event to a sink, and print the answer",
		Long: `Send one event of kind "test" to a sink, and print what the receiver answered.
It is tried once, and needs no running daemon. A command is really run, so it is
given no made-up fields: name those that its arguments need with --field.`,
		Args: oneArgument("sink"),
		RunE: func(cmd *cobra.Command, args []string) error {
			event, err := testEvent(fields)
			if err != nil {
				return err
			}
			cfg, err := configs.Load(configs.Options{Path: path})
			if err != nil {
				return err
			}
			var names []string
			for _, s := range cfg.Sinks {
				if s.Name == args[0] {
					return a.sendTest(cmd.Context(), s, event)
				}
				names = append(names, s.Name)
			}
			return fmt.Errorf("%s has no sink %q; it has: %s", path, args[0], strings.Join(names, ", "))
		},
	}
	addConfigFlag(cmd, &path, configs.DefaultPath)
	cmd.Flags().StringArrayVar(&fields, "field", nil, "give the event `NAME=VALUE` in its fields, group and labels; may be repeated")
	return cmd
}

// testEvent returns the test event, with the values of --field.
func testEvent(fields []string) (*sinks.Event, error) {
	host, _ := os.Hostname()
	event := sinks.TestEvent(host, time.Now())
	event.Fields = map[string]string{}
	for _, field := range fields {
		name, value, found := strings.Cut(field, "=")
		if !found || name == "" {
			return nil, fmt.Errorf("--field %q is not NAME=VALUE", field)
		}
		event.Fields[name] = value
	}
	event.Group = event.Fields
	event.Labels = event.Fields
	return event, nil
}

// prepareForCommand fills in what a match has and --field cannot give, because
// a command refuses an event that leaves an argument empty.
func prepareForCommand(event *sinks.Event) {
	const pattern = "test"
	start := strings.Index(event.Line, pattern)
	event.Matches = []sinks.Match{{Pattern: pattern, Start: start, End: start + len(pattern)}}
	// A command may move or delete the file, so it is one that does not exist.
	event.Path = "/nonexistent/logkarp-test.log"
}

func (a *app) sendTest(ctx context.Context, cfg configs.Sink, event *sinks.Event) error {
	if cfg.Type == configs.TypeCommand {
		prepareForCommand(event)
		// The program has a session of its own, so the terminal's signals do not reach it.
		var stop context.CancelFunc
		ctx, stop = signal.NotifyContext(ctx, syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
		defer stop()
	}
	_, statErr := os.Stat(cfg.Path)
	isNewFile := cfg.Type == configs.TypeFile && statErr != nil
	sink, err := sinks.New(cfg, a.stdout)
	if err != nil {
		return err
	}
	defer sink.Close()
	if isNewFile {
		giveToFolderOwner(cfg.Path)
	}
	batch := []sinks.Encoded{event.AppendJSON(nil)}
	var receipt sinks.Receipt
	// A file sink's first receipt only says where the file ends.
	for receipt.Count == 0 {
		receipt, err = sink.Send(ctx, batch)
		if err != nil {
			return fmt.Errorf("sink %q: %w%s", cfg.Name, err, fieldHint(err))
		}
	}
	if cfg.Type != configs.TypeStdout {
		_, err = fmt.Fprintf(a.stdout, "sink %q took the test event: %s\n", cfg.Name, cmp.Or(receipt.Reply, "written to "+cfg.Path))
	}
	return err
}

// fieldHint says how to give a command a value that it has missed.
func fieldHint(err error) string {
	if strings.Contains(err.Error(), "the event has no value for") {
		return "\ngive the test event a value with --field NAME=VALUE"
	}
	return ""
}

// giveToFolderOwner keeps a file that root has just made writable for the daemon.
func giveToFolderOwner(path string) {
	if info, err := os.Stat(filepath.Dir(path)); err == nil && os.Geteuid() == 0 {
		if st, ok := info.Sys().(*syscall.Stat_t); ok {
			_ = os.Lchown(path, int(st.Uid), int(st.Gid))
		}
	}
}
