package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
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
	cmd := &cobra.Command{
		Use:   "send-test [--config FILE] SINK",
		Short: "Send one test event to a sink, and print the answer",
		Long: `Send one event of kind "test" to a sink, and print what the receiver answered.
It is tried once, and needs no running daemon.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := configs.Load(configs.Options{Path: path})
			if err != nil {
				return err
			}
			var names []string
			for _, s := range cfg.Sinks {
				if s.Name == args[0] {
					return a.sendTest(cmd.Context(), s)
				}
				names = append(names, s.Name)
			}
			return fmt.Errorf("%s has no sink %q; it has: %s", path, args[0], strings.Join(names, ", "))
		},
	}
	addConfigFlag(cmd, &path, configs.DefaultPath)
	return cmd
}

func (a *app) sendTest(ctx context.Context, cfg configs.Sink) error {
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
	host, _ := os.Hostname()
	batch := []sinks.Encoded{sinks.TestEvent(host, time.Now()).AppendJSON(nil)}
	var receipt sinks.Receipt
	// A file sink's first receipt only says where the file ends.
	for receipt.Count == 0 {
		receipt, err = sink.Send(ctx, batch)
		if err != nil {
			return fmt.Errorf("sink %q: %w", cfg.Name, err)
		}
	}
	if cfg.Type != configs.TypeStdout {
		_, err = fmt.Fprintf(a.stdout, "sink %q took the test event: %s\n", cfg.Name, cmp.Or(receipt.Reply, "written to "+cfg.Path))
	}
	return err
}

// giveToFolderOwner keeps a file that root has just made writable for the daemon.
func giveToFolderOwner(path string) {
	if info, err := os.Stat(filepath.Dir(path)); err == nil && os.Geteuid() == 0 {
		if st, ok := info.Sys().(*syscall.Stat_t); ok {
			_ = os.Lchown(path, int(st.Uid), int(st.Gid))
		}
	}
}
