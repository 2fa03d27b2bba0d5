// Package schema holds the parts of the config that the rules need. Unlike the
// loader, it depends on nothing, and so brings no network code with it.
package schema

import (
	"slices"
	"time"
)

// A Rule says which records are worth an event, and where it goes.
type Rule struct {
	Name         string   `toml:"name"`
	Patterns     []string `toml:"patterns"`
	PatternFiles []string `toml:"pattern_files" is:"path"`
	IgnoreCase   bool     `toml:"ignore_case"`
	WholeWord    bool     `toml:"whole_word"`
	Require      []string `toml:"require"`
	Unless       []string `toml:"unless"`
	Regex        string   `toml:"regex" is:"regex"`
	Field        string   `toml:"field"`

	Sources  []string          `toml:"sources"`
	Sinks    []string          `toml:"sinks"`
	Severity string            `toml:"severity"`
	Labels   map[string]string `toml:"labels"`

	GroupBy   []string      `toml:"group_by"`
	Threshold int           `toml:"threshold"`
	Window    time.Duration `toml:"window"`
	Cooldown  time.Duration `toml:"cooldown"`
	AbsentFor time.Duration `toml:"absent_for"`

	ContextBefore int `toml:"context_before"`
	ContextAfter  int `toml:"context_after"`

	ShouldMatch    []string `toml:"should_match"`
	ShouldNotMatch []string `toml:"should_not_match"`

	// Lists holds the patterns of each of PatternFiles.
	Lists [][]string
	Place Place
}

// Timed reports whether the rule counts hits over time.
func (r *Rule) Timed() bool { return r.Threshold > 0 || r.Cooldown > 0 || r.AbsentFor > 0 }

// SourceAmong returns the first of the named sources that the rule applies to,
// or "" if it applies to none of them.
func (r *Rule) SourceAmong(names []string) string {
	for _, name := range names {
		if len(r.Sources) == 0 || slices.Contains(r.Sources, name) {
			return name
		}
	}
	return ""
}
