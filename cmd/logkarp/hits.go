package main

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/history"
	"github.com/logkarp/logkarp/internal/severity"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/sinks/event"
)

// followInterval is how often --follow looks for new events.
const followInterval = 100 * time.Millisecond

type hitsFlags struct {
	clientFlags
	filter         history.Filter
	since          string
	texts          []string
	follow, asJSON bool
}

func (a *app) hitsCommand() *cobra.Command {
	var f hitsFlags
	cmd := &cobra.Command{
		Use:   "hits [--since TIME] [--rule RULE] [--severity SEVERITY] [-e TEXT] [--follow] [--json]",
		Short: "Print events from the history",
		Long: `Print the events in the daemon's history, oldest first. The daemon need not be
running. The exit status is 1 if there are none.`,
		Example: `  logkarp hits --since 1h                     what fired in the last hour
  logkarp hits --rule 'ssh-*' -e 203.0.113.9  what some rules saw of an address
  logkarp hits --since 0s --follow            only new events, as they come`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error { return explainHitsError(a.hits(cmd, f)) },
	}
	f.addTo(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.since, "since", "", "only events from this `TIME` on, like \"2026-01-05 09:30\", or this long ago, like 1h")
	flags.StringVar(&f.filter.Rule, "rule", "", "only events of this `RULE`, which may be a glob")
	flags.StringVar(&f.filter.Severity, "severity", "", "only events of this `SEVERITY` or above: info, warning, error or critical")
	flags.StringArrayVarP(&f.texts, "pattern", "e", nil, "only events with this `TEXT` in their line, fields, group or context, in any case")
	flags.BoolVarP(&f.follow, "follow", "f", false, "go on printing events as they come")
	flags.BoolVar(&f.asJSON, "json", false, "print a JSON object for each event")
	return cmd
}

func explainHitsError(err error) error {
	switch {
	case errors.Is(err, syscall.EPIPE):
		return nil // The reader has all that it wants.
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w: try sudo", err)
	default:
		return err
	}
}

// fullFilter returns the filter of all flags.
func (f *hitsFlags) fullFilter() (filter history.Filter, err error) {
	filter = f.filter
	filter.Severity = severity.Normal(filter.Severity)
	if len(f.texts) > 1 {
		return filter, errors.New("-e can be given only once")
	}
	if len(f.texts) == 1 {
		filter.Text = f.texts[0]
	}
	filter.Since, err = parseTimeFlag("--since", f.since, time.Now())
	return filter, errors.Join(err, filter.Check())
}

func (a *app) hits(cmd *cobra.Command, f hitsFlags) error {
	filter, err := f.fullFilter()
	if err != nil {
		return err
	}
	client, err := f.client()
	if err != nil {
		return err
	}
	v := &hitsView{app: a, stateDir: client.StateDir, filter: filter, printer: sinks.NewPrinter(a.stdout, configs.FormatText)}
	if f.asJSON {
		v.printer.Format = configs.FormatJSON
	}
	if f.stateDir == "" || cmd.Flags().Changed("config") || hasStateDir(f.config, f.stateDir) {
		v.config = f.config
	}
	if err := v.printNew(); err != nil {
		return err
	}
	if v.printed == 0 {
		v.explainNone()
	}
	for f.follow {
		time.Sleep(followInterval)
		if err := v.printNew(); err != nil {
			return err
		}
	}
	if v.printed == 0 {
		return exitStatus(exitNegative)
	}
	return nil
}

// hasStateDir reports whether a config is that of a state folder. The default
// config may be another daemon's.
func hasStateDir(config, stateDir string) bool {
	named, err := configs.StateDir(config)
	if err != nil {
		return false
	}
	namedInfo, namedErr := os.Stat(named)
	info, err := os.Stat(stateDir)
	return namedErr == nil && err == nil && os.SameFile(namedInfo, info)
}

// A hitsView prints a history, and remembers how far it has come.
type hitsView struct {
	app      *app
	stateDir string
	// config is empty if it is not known.
	config  string
	filter  history.Filter
	printer sinks.Printer

	redact func(*event.Event) bool
	// warning is the last one about redact, so that it is not repeated.
	warning  string
	position history.Position
	printed  int
}

// printNew prints the events that have come since the last call.
func (v *hitsView) printNew() error {
	reader := history.NewReader(v.stateDir)
	if hasNew, err := reader.HasAfter(v.position); !hasNew {
		return err
	}
	v.readRedact()
	reader.Redact = v.redact
	out := bufio.NewWriterSize(v.app.stdout, 64<<10)
	var err error
	v.position, err = reader.After(v.position, v.filter, func(e *event.Event) bool {
		v.printed++
		_, err := out.Write(v.printer.Append(out.AvailableBuffer(), e))
		return err == nil // Flush returns the error again.
	})
	return errors.Join(err, out.Flush())
}

// readRedact takes redact from the config. If it cannot, it keeps what it had.
func (v *hitsView) readRedact() {
	if v.config == "" {
		v.warn("without --config, events are redacted only as they were when they were made")
		return
	}
	redact, err := daemon.ReadRedact(v.config)
	if err != nil {
		v.warn("cannot read redact, so a change to it is not applied to older events: " + err.Error())
		return
	}
	v.redact = redact
}

func (v *hitsView) warn(warning string) {
	if warning != v.warning {
		v.app.complain("warning: " + warning)
	}
	v.warning = warning
}

// explainNone says why nothing was printed. If the filter is the reason, only a person is told.
func (v *hitsView) explainNone() {
	if v.position != (history.Position{}) {
		switch {
		case !v.printer.Terminal:
		case v.filter.Rule != "":
			v.app.complain("the history has events, but none fits these flags; --rule takes a whole name, or a glob like 'ssh*'")
		default:
			v.app.complain("the history has events, but none fits these flags")
		}
		return
	}
	if _, err := os.Stat(v.stateDir); err != nil {
		v.app.complain(fmt.Sprintf("there is no history, because there is no state folder %s: give the daemon's --config or --state-dir, as its user", v.stateDir))
		return
	}
	v.app.complain(fmt.Sprintf(`there is no history in %s: no rule has fired lately, or the config has history = "0s"`, v.stateDir))
}
