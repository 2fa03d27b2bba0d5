package daemon

import (
	"slices"
	"strings"
	"unicode"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/event"
)

// exampleOf returns a shell command that is likely to make an event, or "" if it knows
// of none. The page shows it, so it passes over the lines that redact would change.
func exampleOf(cfg *configs.Config, redact func(*event.Event) (changed bool)) string {
	for _, rule := range cfg.Rules {
		for _, line := range exampleLines(rule) {
			if redact(&event.Event{Line: line}) {
				continue
			}
			for _, source := range cfg.Sources {
				command := commandToLog(line, source)
				if command != "" && (len(rule.Sources) == 0 || slices.Contains(rule.Sources, source.Name)) {
					return command
				}
			}
		}
	}
	return ""
}

// exampleLines returns lines that make a rule fire at once, and can be copied from the
// page. It takes no pattern, since that may be something which must not be shown.
func exampleLines(rule configs.Rule) []string {
	firesAtOnce := !rule.Silent && rule.Threshold <= 1 && rule.AbsentFor == 0 && rule.PrecededBy == nil && rule.NotFollowedBy == nil
	if !firesAtOnce {
		return nil
	}
	// The page shows an escape for what is not printable, and some shells' echo acts on a backslash.
	isAwkward := func(r rune) bool { return r == '\\' || !unicode.IsPrint(r) }
	return slices.DeleteFunc(slices.Clone(rule.ShouldMatch), func(line string) bool { return strings.ContainsFunc(line, isAwkward) })
}

// commandToLog returns a shell command that gives a line to a source, or "" if there is no simple one.
func commandToLog(line string, source configs.Source) string {
	switch {
	case source.Type == configs.TypeJournal && len(source.Units) == 0 && source.Directory == "":
		return "logger -- " + shellWord(line)
	case source.Type == configs.TypeFile && !strings.ContainsAny(source.Paths[0], `*?[{\`):
		return "echo " + shellWord(line) + " >> " + shellWord(source.Paths[0])
	default:
		return ""
	}
}

func shellWord(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
