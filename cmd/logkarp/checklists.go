package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/lists"
	"github.com/logkarp/logkarp/internal/plaintext"
)

// describeLists returns what check prints about the lists of the rules.
func describeLists(rules []configs.Rule) string {
	var lines []string
	for _, r := range rules {
		for i, info := range r.ListInfo {
			lines = append(lines, fmt.Sprintf("rule %q: %s", r.Name, describeList(r.Match, r.Lists[i], info)))
			for _, skipped := range info.FirstSkipped {
				lines = append(lines, fmt.Sprintf("    line %d: %s", skipped.Place.Line, skipped.Message))
			}
		}
		for i, entries := range r.Exceptions {
			lines = append(lines, fmt.Sprintf("rule %q: %s: %s", r.Name, filepath.Base(r.UnlessFiles[i]), counted(len(entries), "exception")))
		}
	}
	var text []byte
	for _, line := range lines {
		text = append(plaintext.AppendVisible(text, line), '\n')
	}
	return string(text)
}

func describeList(match string, entries []string, info schema.ListInfo) string {
	if info.Missing {
		return info.Name + ": not fetched yet"
	}
	var text strings.Builder
	noun := "entries"
	if len(entries) == 1 {
		noun = "entry"
	}
	fmt.Fprintf(&text, "%s: %d %s", info.Name, len(entries), noun)
	if info.Skipped > 0 {
		fmt.Fprintf(&text, ", %s skipped", counted(info.Skipped, "line"))
	}
	if kind := lists.BareKind(entries); match == "" && kind != "" {
		fmt.Fprintf(&text, " (as text; match = %q would find only whole ones, in any spelling)", kind)
	}
	return text.String()
}
