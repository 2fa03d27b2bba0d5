package main

import (
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/internal/lookback"
)

func (t statusTable) addLookbacks(all []lookback.Status) {
	if len(all) == 0 {
		return
	}
	t.row()
	t.row("LOOKBACK", "NEW ENTRIES", "STATE", "LAST SEARCH")
	for _, s := range all {
		t.row(s.Rule, number(uint64(s.Entries)), lookbackState(s), lastLookback(s.Last))
	}
	for _, s := range all {
		for _, reason := range s.Last.Errors {
			t.row(fmt.Sprintf("  %s: INCOMPLETE: %s", s.Rule, reason))
		}
	}
}

func lookbackState(s lookback.Status) string {
	if s.State != lookback.StateRunning {
		return s.State
	}
	return fmt.Sprintf("%s, %s of %s, %d of %s",
		s.State, humanize.IBytes(uint64(s.BytesDone)), humanize.IBytes(uint64(s.Bytes)), s.FilesDone, counted(int(s.Files), "file"))
}

func lastLookback(last lookback.Outcome) string {
	if last.Time.IsZero() {
		return "never"
	}
	text := fmt.Sprintf("%s: found %s of %s in %s",
		ago(last.Time), number(uint64(last.Found)), number(uint64(last.Entries)), counted(int(last.Files), "file"))
	if last.ErrorCount > 0 {
		text += ", " + counted(last.ErrorCount, "error")
	}
	return text
}
