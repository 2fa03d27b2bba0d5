// Package schema holds the parts of the config that the rules need. Unlike the
// loader, it depends on nothing, and so brings no network code with it.
package schema

import (
	"slices"
	"time"
)

// A Rule says which records are worth an event, and where it goes.
//
// A key is declared here and nowhere else: the loader reads the "toml" and "is"
// tags, and the fingerprint of the rule's stored state follows from "state".
//
//   - With no state tag, a change of the key's value starts the counts anew.
//   - With state:"kept", the counts last through such a change.
//   - state:"core" is for the keys that every fingerprint has. No new key gets it.
type Rule struct {
	Name         string   `toml:"name" state:"core"`
	Patterns     []string `toml:"patterns" state:"core"`
	PatternFiles []string `toml:"pattern_files" is:"path" state:"core"`
	// PatternURLs are secrets.
	PatternURLs []string      `toml:"pattern_urls" is:"secret" state:"kept"`
	Refresh     time.Duration `toml:"refresh" state:"kept"`
	// Match is empty for text.
	Match       string        `toml:"match"`
	ListColumn  string        `toml:"list_column" is:"number" state:"kept"`
	UnlessFiles []string      `toml:"unless_files" is:"path" state:"kept"`
	Lookback    time.Duration `toml:"lookback" state:"kept"`

	IgnoreCase bool     `toml:"ignore_case" state:"kept"`
	WholeWord  bool     `toml:"whole_word" state:"kept"`
	Require    []string `toml:"require" state:"core"`
	Unless     []string `toml:"unless" state:"core"`
	Regex      string   `toml:"regex" is:"regex" state:"core"`
	Field      string   `toml:"field" state:"core"`
	Where      string   `toml:"where"`
	// IgnoreClientText passes over matches in what a remote client has written.
	IgnoreClientText bool `toml:"ignore_client_text" state:"kept"`

	// Enabled is nil unless it is set. The loader leaves out a rule for which it is false.
	Enabled  *bool             `toml:"enabled" state:"kept"`
	Sources  []string          `toml:"sources" state:"kept"`
	Sinks    []string          `toml:"sinks" state:"kept"`
	Severity string            `toml:"severity" state:"kept"`
	Labels   map[string]string `toml:"labels" state:"kept"`

	GroupBy   []string      `toml:"group_by" state:"core"`
	Threshold int           `toml:"threshold" state:"core"`
	Window    time.Duration `toml:"window" state:"core"`
	Cooldown  time.Duration `toml:"cooldown" state:"core"`
	AbsentFor time.Duration `toml:"absent_for" state:"kept"`
	Distinct  string        `toml:"distinct"`
	// Clock is empty for the log's own time, or ClockRead.
	Clock string `toml:"clock"`

	// These two are nil unless they are set.
	PrecededBy    *Sequence `toml:"preceded_by"`
	NotFollowedBy *Sequence `toml:"not_followed_by"`
	Silent        bool      `toml:"silent" state:"kept"`

	ContextBefore int `toml:"context_before" state:"kept"`
	ContextAfter  int `toml:"context_after" state:"kept"`

	ShouldMatch    []string `toml:"should_match" state:"kept"`
	ShouldNotMatch []string `toml:"should_not_match" state:"kept"`

	// Flags has what only the command line can say.
	Flags GrepFlags

	// Lists holds the patterns of each of PatternFiles, and then of each of
	// PatternURLs. Unless Match is empty, they and Patterns are in their normal form.
	Lists [][]string
	// ListInfo describes each of Lists.
	ListInfo []ListInfo
	// Exceptions holds the entries of each of UnlessFiles.
	Exceptions [][]string
	// Place is where the rule is defined.
	Place Place
}

// GrepFlags are the flags of grep that change what a rule hits, and have no key.
type GrepFlags struct {
	// Regexes (-E) says that the patterns are regexes. The loader joins them in Regex.
	Regexes bool
	// Fixed (-F) says that they are meant as literals, whatever they look like.
	Fixed bool
	// WholeLine (-x) says that a match has to be all of its record or field.
	WholeLine bool
	// Invert (-v) makes the rule hit the records that it otherwise would not.
	Invert bool
}

// These are the values of a rule's match.
const (
	MatchText    = "text"
	MatchAddress = "address"
	MatchDomain  = "domain"
	MatchHash    = "hash"
)

// A ListInfo is what is known of a list beside its entries.
type ListInfo struct {
	// Name is what events call it: a file's name without its folder, or a URL's host.
	Name string
	// Notes has the comment of each entry. It is nil if none has one.
	Notes []string
	// Skipped counts the lines that are neither an entry nor a comment, and FirstSkipped shows a few.
	Skipped      int
	FirstSkipped []Problem
	// Missing marks the list of a URL that has not been fetched yet. It has no entries.
	Missing bool
}

// These are the values of a rule's clock.
const (
	ClockLog  = "log"
	ClockRead = "read"
)

// A Sequence ties a rule to the hits of another in the same group.
type Sequence struct {
	Rule string `toml:"rule" json:"rule"`
	// Count is only for preceded_by.
	Count  int           `toml:"count" json:"count"`
	Within time.Duration `toml:"within" json:"within"`
}

// Timed reports whether what the rule sends depends on earlier hits, or on time.
func (r *Rule) Timed() bool {
	return r.Threshold > 0 || r.Cooldown > 0 || r.AbsentFor > 0 || r.InSequence()
}

// Waits reports whether time alone can make the rule send an event.
func (r *Rule) Waits() bool { return r.Cooldown > 0 || r.AbsentFor > 0 || r.NotFollowedBy != nil }

// InSequence reports whether the rule has preceded_by or not_followed_by.
func (r *Rule) InSequence() bool { return r.PrecededBy != nil || r.NotFollowedBy != nil }

// CountedNames returns the names in group_by and distinct.
func (r *Rule) CountedNames() []string {
	if r.Distinct == "" {
		return r.GroupBy
	}
	return append(slices.Clone(r.GroupBy), r.Distinct)
}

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
