package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/internal/daemon"
)

func (a *app) reloadCommand() *cobra.Command {
	var flags clientFlags
	cmd := &cobra.Command{
		Use:   "reload [--config FILE]",
		Short: "Reload the running daemon, and wait for the result",
		Long: `Make the running daemon read its config and lists again, and wait for the result.
If they are refused, this prints why and exits with 2, and the old ones go on.`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			client, err := flags.client()
			if err != nil {
				return err
			}
			err = client.Reload(cmd.Context())
			if _, refused := errors.AsType[daemon.Refusal](err); refused {
				return fmt.Errorf("%w\nthe new config is refused, and the old one goes on", err)
			}
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(a.stdout, "reloaded")
			return err
		},
	}
	flags.addTo(cmd)
	return cmd
}
