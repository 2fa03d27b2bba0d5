package main

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/store"
)

func (a *app) resendCommand() *cobra.Command {
	var flags clientFlags
	cmd := &cobra.Command{
		Use:   "resend [--config FILE] SINK",
		Short: "Queue a sink's rejected events again",
		Long: `Move the events that a sink's receiver has refused from rejected.jsonl back to
its queue, with the same ids. If the daemon is not running, they are sent at
its next start.`,
		Args: oneArgument("sink"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.resend(cmd, flags, args[0]) },
	}
	flags.addTo(cmd)
	return cmd
}

func (a *app) resend(cmd *cobra.Command, flags clientFlags, sink string) error {
	client, err := flags.client()
	if err != nil {
		return err
	}
	note := ""
	counts, err := client.Resend(cmd.Context(), sink)
	if errors.Is(err, daemon.ErrNotRunning) {
		note = ", to be sent when logkarp starts"
		counts, err = resendStopped(cmd, flags, client.StateDir, sink)
	}
	if err != nil {
		return err
	}
	path := filepath.Join(client.StateDir, store.RejectedName)
	if counts.Unreadable > 0 {
		a.complain(fmt.Sprintf("warning: %s has %s with no whole entry, left in place", path, counted(counts.Unreadable, "line")))
	}
	if _, err := fmt.Fprintf(a.stdout, "queued %s again for sink %q%s\n", counted(counts.Queued, "rejected event"), sink, note); err != nil {
		return err
	}
	if counts.Left > 0 {
		return fmt.Errorf("the queue has no room for %d more, which stay in %s: run this again when it has drained", counts.Left, path)
	}
	return nil
}

// resendStopped takes max_queue_size and the names of sinks from the config.
func resendStopped(cmd *cobra.Command, flags clientFlags, stateDir, sink string) (store.Resent, error) {
	if flags.stateDir != "" && !cmd.Flags().Changed("config") {
		// The default config may be another daemon's.
		return daemon.ResendStopped(stateDir, &configs.Config{MaxQueueSize: configs.DefaultMaxQueueSize}, sink)
	}
	cfg, err := configs.Load(configs.Options{Path: flags.config})
	if err != nil {
		// The caller may not have the secrets of the sinks.
		cfg, err = configs.Load(configs.Options{Path: flags.config, IgnoreSinks: true})
	}
	if err != nil {
		return store.Resent{}, err
	}
	return daemon.ResendStopped(stateDir, cfg, sink)
}
