package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/plaintext"
)

func (a *app) statusCommand() *cobra.Command {
	var flags clientFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "status [--config FILE] [--json]",
		Short: "Show the running daemon's sources, rules and sinks",
		Args:  noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			client, err := flags.client()
			if err != nil {
				return err
			}
			status, err := client.Status(cmd.Context())
			if err != nil {
				return err
			}
			if !asJSON {
				return printStatus(a.stdout, status)
			}
			encoder := json.NewEncoder(a.stdout)
			encoder.SetIndent("", "  ")
			return encoder.Encode(status)
		},
	}
	flags.addTo(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON instead of tables")
	return cmd
}

// A statusTable aligns rows of cells, and makes their control characters visible.
type statusTable struct{ *tabwriter.Writer }

func (t statusTable) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = string(plaintext.AppendVisible(nil, cell))
	}
	_, _ = fmt.Fprintln(t, strings.Join(cells, "\t")) // Flush reports a failure.
}

func printStatus(w io.Writer, s *daemon.Status) error {
	t := statusTable{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
	t.addDaemon(s)
	t.addSources(s)
	t.addRules(s)
	t.addLists(s)
	t.addLookbacks(s.Lookbacks)
	t.addSinks(s)
	if len(s.Mutes) > 0 {
		t.row()
		t.addMutes(s.Mutes)
	}
	return t.Flush()
}

func (t statusTable) addDaemon(s *daemon.Status) {
	t.row(fmt.Sprintf("logkarp %s, pid %d, started %s, %s", s.Version, s.PID, ago(s.Started), counted(s.Patterns, "pattern")))
	if s.Paused != "" {
		t.row("READING IS PAUSED: " + s.Paused)
	}
	if s.HeartbeatError != "" {
		t.row("THE HEARTBEAT FAILS: " + s.HeartbeatError)
	}
	if h := s.History; h.LastError != "" {
		t.row(fmt.Sprintf("the history has DROPPED %s; last error %s: %s", counted(int(h.Dropped), "event"), ago(h.LastErrorTime), h.LastError))
	}
	if s.Reload.Error == "" {
		t.row("last reload: " + ago(s.Reload.Time))
	} else {
		t.row("last reload: " + ago(s.Reload.Time) + ", REFUSED:")
		for reason := range strings.SplitSeq(s.Reload.Error, "\n") {
			t.row("  " + reason)
		}
	}
}

func (t statusTable) addSources(s *daemon.Status) {
	t.row()
	t.row("SOURCE", "TYPE", "RECORDS", "LAG", "STATE")
	for _, source := range s.Sources {
		t.row(source.Name, source.Type, number(source.Records), humanize.IBytes(uint64(source.Lag)), sourceState(source))
		for _, file := range source.Files {
			state := "at " + humanize.Comma(file.Offset)
			if file.Unreadable {
				state = "CANNOT BE READ"
			}
			t.row("  "+file.Path, "", "", humanize.IBytes(uint64(file.Lag)), state)
		}
	}
}

func (t statusTable) addRules(s *daemon.Status) {
	t.row()
	t.row("RULE", "HITS", "LAST HIT")
	for _, rule := range s.Rules {
		t.row(rule.Name, number(rule.Hits), ago(rule.LastHit))
	}
}

func (t statusTable) addLists(s *daemon.Status) {
	if len(s.Lists) == 0 {
		return
	}
	t.row()
	t.row("LIST", "RULE", "ENTRIES", "SIZE", "FRESH", "LAST ERROR")
	for _, list := range s.Lists {
		lastError := "-"
		if list.LastError != "" {
			lastError = "FAILING: " + list.LastError
		}
		t.row(list.Name, list.Rule, number(uint64(list.Entries)), humanize.IBytes(uint64(list.Bytes)), ago(list.Fresh()), lastError)
	}
}

func (t statusTable) addSinks(s *daemon.Status) {
	t.row()
	t.row("SINK", "TYPE", "DELIVERED", "QUEUED", "OLDEST", "REJECTED", "DROPPED", "LAST ERROR")
	for _, sink := range s.Sinks {
		oldest := "-"
		if sink.Queued > 0 {
			oldest = ago(sink.QueuedSince)
		}
		queued := number(sink.Queued)
		if sink.Held > 0 {
			queued += " and " + number(sink.Held) + " until quiet_hours end"
		}
		lastError := "-"
		if !sink.FailingSince.IsZero() {
			lastError = fmt.Sprintf("FAILING since %s: %s", ago(sink.FailingSince), sink.LastError)
		} else if sink.LastError != "" {
			lastError = ago(sink.LastErrorTime) + ": " + sink.LastError
		}
		t.row(sink.Name, sink.Type, number(sink.Delivered), queued, oldest, number(sink.Rejected), number(sink.Dropped), lastError)
	}
}

func sourceState(s daemon.SourceStatus) string {
	var notes []string
	if s.Error != "" {
		notes = append(notes, "FAILING: "+s.Error)
	}
	if s.Type == configs.TypeFile && len(s.Files) == 0 {
		notes = append(notes, "no file matches")
	}
	if s.Gaps > 0 {
		notes = append(notes, counted(int(s.Gaps), "gap"))
	}
	if s.NotJSON > 0 {
		notes = append(notes, number(s.NotJSON)+" not JSON")
	}
	if s.Misfits {
		notes = append(notes, "some records do not fit its format")
	}
	if s.BadStamps > 0 {
		notes = append(notes, counted(int(s.BadStamps), "unreadable stamp")+" (see time_format)")
	}
	if s.Echoes > 0 {
		notes = append(notes, counted(int(s.Echoes), "own event")+" passed over")
	}
	return cmp.Or(strings.Join(notes, ", "), "ok")
}

func number(n uint64) string { return humanize.Comma(int64(n)) }

func ago(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return time.Since(t).Round(time.Second).String() + " ago"
}
