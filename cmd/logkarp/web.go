package main

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/web"
)

func (a *app) webCommand() *cobra.Command {
	var flags clientFlags
	cmd := &cobra.Command{
		Use:   "web [--config FILE]",
		Short: "Print the address of the page that shows what has fired",
		Long: `Print the address of the page that [web] serves, with its token. A browser that
has opened it once keeps a cookie. Whoever has the address can read the events
and set mutes.`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.printWebAddress(cmd, flags) },
	}
	flags.addTo(cmd)
	return cmd
}

// printWebAddress asks the daemon first, since that knows which config is in use,
// and has secrets that the caller may lack.
func (a *app) printWebAddress(cmd *cobra.Command, flags clientFlags) error {
	client, err := flags.client()
	if err != nil {
		return err
	}
	address, err := client.WebAddress(cmd.Context())
	// With only --state-dir, the default config may be another daemon's.
	knowsConfig := flags.stateDir == "" || cmd.Flags().Changed("config")
	if errors.Is(err, daemon.ErrNotRunning) && knowsConfig {
		address, err = stoppedWebAddress(flags.config, client.StateDir)
		if err == nil {
			a.complain("warning: logkarp is not running; the page is there once it starts")
		}
	}
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(a.stdout, address)
	return err
}

// stoppedWebAddress makes no token, because the daemon could not read a file of root's.
func stoppedWebAddress(configPath, stateDir string) (string, error) {
	cfg, err := configs.Load(configs.Options{Path: configPath})
	if err != nil {
		return "", err
	}
	if cfg.Web.Listen == "" {
		return "", daemon.ErrNoPage
	}
	token := cfg.Web.Token
	if token == "" {
		token, err = web.StoredToken(stateDir)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("%w with the state folder %s, and makes the page's token when it starts", daemon.ErrNotRunning, stateDir)
	}
	if err != nil {
		return "", err
	}
	return web.Address(cfg.Web.Listen, cfg.Web.URL, token), nil
}
