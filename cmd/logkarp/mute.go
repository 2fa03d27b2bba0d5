package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/internal/duration"
	"github.com/logkarp/logkarp/internal/mute"
	"github.com/logkarp/logkarp/internal/plaintext"
)

type muteFlags struct {
	client clientFlags
	group  []string
	reason string
}

func (f *muteFlags) addTo(cmd *cobra.Command) {
	f.client.addTo(cmd)
	cmd.Flags().StringArrayVar(&f.group, "group", nil, "only events with this `NAME=VALUE` (repeatable)")
}

// values returns what --group says, or nil if it is not given.
func (f *muteFlags) values() (group map[string]string, err error) {
	for _, pair := range f.group {
		name, value, ok := strings.Cut(pair, "=")
		if _, isRepeated := group[name]; !ok || name == "" || isRepeated {
			return nil, fmt.Errorf("--group %q is not like ip=192.0.2.1, with each name once", pair)
		}
		if group == nil {
			group = map[string]string{}
		}
		group[name] = value
	}
	return group, nil
}

func (a *app) muteCommand() *cobra.Command {
	var flags muteFlags
	cmd := &cobra.Command{
		Use:   "mute [RULE DURATION]",
		Short: "Hush a rule for a while, or list the mutes",
		Long: `Hush a rule of the running daemon. RULE may be a glob. The mute lasts through
restarts, and ends by itself, with one summary of what it held back. Muted
events still reach the history and file sinks.

With no arguments, list the mutes.`,
		Example: `  logkarp mute 'nginx-*' 2h --reason 'moving the site'
  logkarp mute ssh-guessing 7d --group ip=192.0.2.1`,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case len(args) == 0 && len(flags.group) == 0 && flags.reason == "":
				return a.listMutes(cmd, &flags)
			case len(args) == 2:
				return a.mute(cmd, &flags, args[0], args[1])
			default:
				return errors.New("give a rule and a duration, as in: logkarp mute 'ssh-*' 2h (a glob needs quotes)")
			}
		},
	}
	flags.addTo(cmd)
	cmd.Flags().StringVar(&flags.reason, "reason", "", "a `TEXT` for others to see")
	return cmd
}

func (a *app) mute(cmd *cobra.Command, flags *muteFlags, rule, length string) error {
	d, err := duration.Parse(length)
	if err != nil || d <= 0 {
		return fmt.Errorf("%q is not a duration like 90s, 2h or 7d", length)
	}
	group, groupErr := flags.values()
	client, clientErr := flags.client.client()
	if err := errors.Join(groupErr, clientErr); err != nil {
		return err
	}
	m := mute.Mute{Rule: rule, Group: group, Until: time.Now().Add(d), Reason: flags.reason}
	if err := client.Mute(cmd.Context(), m); err != nil {
		return err
	}
	_, err = fmt.Fprintf(a.stdout, "muted %s until %s\n", plaintext.Visible(m.Scope()), untilText(m.Until))
	return err
}

func (a *app) listMutes(cmd *cobra.Command, flags *muteFlags) error {
	client, err := flags.client.client()
	if err != nil {
		return err
	}
	status, err := client.Status(cmd.Context())
	if err != nil {
		return err
	}
	t := statusTable{tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)}
	if len(status.Mutes) == 0 {
		t.row("nothing is muted")
	} else {
		t.addMutes(status.Mutes)
	}
	return t.Flush()
}

func (t statusTable) addMutes(mutes []mute.Mute) {
	t.row("MUTED", "GROUP", "UNTIL", "HITS", "REASON")
	for _, m := range mutes {
		t.row(m.Rule, cmp.Or(m.GroupText(), "-"), untilText(m.Until), number(uint64(m.Hits)), cmp.Or(m.Reason, "-"))
	}
}

func untilText(until time.Time) string { return until.Local().Format(time.DateTime + " MST") }

func (a *app) unmuteCommand() *cobra.Command {
	var flags muteFlags
	cmd := &cobra.Command{
		Use:   "unmute RULE",
		Short: "End a mute early",
		Long: `End the mutes of a rule, or of all that a glob matches. With --group, end only
that one. Each sends its summary. The exit status is 1 if there was none.`,
		Args: oneArgument("rule"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.unmute(cmd, &flags, args[0]) },
	}
	flags.addTo(cmd)
	return cmd
}

func (a *app) unmute(cmd *cobra.Command, flags *muteFlags, rule string) error {
	group, groupErr := flags.values()
	client, clientErr := flags.client.client()
	if err := errors.Join(groupErr, clientErr); err != nil {
		return err
	}
	lifted, err := client.Unmute(cmd.Context(), rule, group)
	if err != nil {
		return err
	}
	if lifted == 0 {
		a.complain(fmt.Sprintf("there is no mute of %q; logkarp mute lists them", rule))
		return exitStatus(exitNegative)
	}
	_, err = fmt.Fprintf(a.stdout, "lifted %s\n", counted(lifted, "mute"))
	return err
}
