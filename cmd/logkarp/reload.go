package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/daemon"
)

// clientFlags say which daemon to talk to.
type clientFlags struct{ config, stateDir string }

func (f *clientFlags) addTo(cmd *cobra.Command) {
	addConfigFlag(cmd, &f.config, configs.DefaultPath)
	cmd.Flags().StringVar(&f.stateDir, "state-dir", "", "the daemon's state `DIR`, if its config does not say")
}

func (f *clientFlags) client() (c daemon.Client, err error) {
	if c.StateDir = f.stateDir; c.StateDir == "" {
		c.StateDir, err = configs.StateDir(f.config)
	}
	return c, err
}

func (a *app) reloadCommand() *cobra.Command {
	var flags clientFlags
	cmd := &cobra.Command{
		Use:   "reload [--config FILE]",
		Short: "Reload the running daemon, and wait for the result",
		Long: `Make the running daemon read its config and lists again, and wait for the result.
If they are refused, this prints why and exits with 2, and the old ones go on.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			client, err := flags.client()
			if err == nil {
				err = client.Reload(cmd.Context())
			}
			if _, refused := errors.AsType[daemon.Refusal](err); refused {
				return fmt.Errorf("%w\nthe new config is refused, and the old one goes on", err)
			} else if err != nil {
				return err
			}
			_, err = fmt.Fprintln(a.stdout, "reloaded")
			return err
		},
	}
	flags.addTo(cmd)
	return cmd
}
