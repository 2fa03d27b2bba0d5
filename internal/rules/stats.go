package rules

import (
	"encoding/json"
	"log/slog"
	"time"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

// Stats is a copy of an engine's counts.
type Stats struct {
	// Rules are in the order of the config.
	Rules    []RuleStats
	Sources  map[string]SourceStats
	Patterns int
	// Spurious counts the matcher's hash hits that were no match.
	Spurious uint64
}

// RuleStats are counts since the engine was made. They last through reloads,
// and LastHit through restarts too.
type RuleStats struct {
	Name          string
	Hits          uint64
	LastHit       time.Time
	Groups        int
	GroupsDropped uint64
}

// SourceStats are counts since the engine was made.
type SourceStats struct {
	Bytes, Records uint64
	NotJSON        uint64
	// UnreadableStamps counts the hits whose stamp is ambiguous, or does not fit the source's settings.
	UnreadableStamps uint64
	// Echoes counts the daemon's own events that came back, and were passed over.
	Echoes uint64
	// Misfits says that some records have been seen not to fit the format access, logfmt or syslog.
	Misfits    bool
	warnedUTF8 bool
}

// Stats returns the counts so far.
func (e *Engine) Stats() Stats {
	c := &e.counters
	stats := Stats{Sources: map[string]SourceStats{}, Patterns: e.set.Patterns(), Spurious: c.earlierSpurious + e.set.Stats().Spurious}
	for i, r := range c.rules {
		r.Groups = e.timers.Groups(i)
		stats.Rules = append(stats.Rules, r.RuleStats)
	}
	for name, s := range c.sources {
		stats.Sources[name] = *s
	}
	return stats
}

// counters keeps an engine's counts, and logs a warning where one begins to show trouble.
type counters struct {
	log *slog.Logger
	// rules are in the order of the config.
	rules   []ruleCounters
	sources map[string]*SourceStats
	// earlierSpurious is the sum over the sets that are no longer in use.
	earlierSpurious uint64
	// unsavedHits has the last hits that have changed since the last checkpoints, by
	// the rule's name. That of a rule which has been removed is zero.
	unsavedHits map[string]time.Time
}

type ruleCounters struct {
	RuleStats
	// warnedAt is when dropped groups were last logged.
	warnedAt time.Time
}

func newCounters(log *slog.Logger, saved map[string][]byte) counters {
	return counters{log: log, rules: restoreLastHits(saved), sources: map[string]*SourceStats{}, unsavedHits: map[string]time.Time{}}
}

// use carries the counts over to the rules of the same name. old is nil at the start.
func (c *counters) use(old, set *Set) {
	if old != nil {
		c.earlierSpurious += old.Stats().Spurious
	}
	byName := make(map[string]ruleCounters, len(c.rules))
	for _, r := range c.rules {
		byName[r.Name] = r
	}
	c.rules = make([]ruleCounters, len(set.rules))
	for i, r := range set.rules {
		c.rules[i] = byName[r.Name]
		c.rules[i].Name = r.Name
		delete(byName, r.Name)
	}
	for name, removed := range byName {
		if !removed.LastHit.IsZero() {
			c.unsavedHits[name] = time.Time{}
		}
	}
}

func (c *counters) addHit(r *rule, now time.Time) {
	counts := &c.rules[r.index]
	counts.Hits++
	if !counts.LastHit.Equal(now) { // The hits of a batch have one time.
		counts.LastHit = now
		c.unsavedHits[r.Name] = now
	}
}

func (c *counters) addEvictedGroup(rule int, now time.Time) {
	r := &c.rules[rule]
	r.GroupsDropped++
	if now.Sub(r.warnedAt) > time.Minute {
		r.warnedAt = now
		c.log.Warn("too many groups; dropping the longest idle ones", "rule", r.Name, "limit", timed.MaxGroups, "dropped", r.GroupsDropped)
	}
}

func (c *counters) warnOfAbandonedWait(e *event.Event) {
	c.log.Warn("a rule has changed, and no longer waits for the follower of a hit", "rule", e.Rule, "path", e.Path, "offset", e.Offset)
}

func (c *counters) addUnreadableStamp(o *record.Origin, outcome stamp.Outcome) {
	stats := c.source(o.Sources[0])
	if stats.UnreadableStamps == 0 {
		logtime.Warn(c.log, o, outcome)
	}
	stats.UnreadableStamps++
}

func (c *counters) source(name string) *SourceStats {
	if c.sources[name] == nil {
		c.sources[name] = new(SourceStats)
	}
	return c.sources[name]
}

func (c *counters) addEcho(o *record.Origin) {
	stats := c.source(o.Sources[0])
	if stats.Echoes == 0 {
		c.log.Warn("logkarp's own events come back through a source, and are passed over", "source", o.Sources[0], "path", o.Path)
	}
	stats.Echoes++
}

// addBlock counts a block, in which the finder has failed to parse so many records.
func (c *counters) addBlock(b *record.Block, finder *Finder, malformed uint64) {
	notJSON := malformed + countPlainText(b)
	first := c.source(b.Sources[0])
	if notJSON > 0 && first.NotJSON == 0 {
		c.log.Warn(`a record is not JSON; it is searched as text, where no rule with "field" can hit`, "source", b.Sources[0], "path", b.Path)
	}
	if !first.warnedUTF8 && !finder.Valid(b) {
		first.warnedUTF8 = true
		WarnInvalid(c.log, b)
	}
	if !first.Misfits && finder.Misfits(b) {
		first.Misfits = true
		WarnMisfits(c.log, b)
	}
	records := uint64(finder.Records(b))
	for _, name := range b.Sources {
		stats := c.source(name)
		stats.Bytes += uint64(len(b.Data))
		stats.Records += records
		stats.NotJSON += notJSON
	}
}

// countPlainText returns how many records that should be JSON do not even start like it.
func countPlainText(b *record.Block) (n uint64) {
	if !b.JSON || b.Piece != record.Whole {
		return 0
	}
	for r := range b.From(0) {
		if line := b.Data[r.Start:r.End]; len(line) > 0 && line[0] != '{' && parse.JSONStart(line) < 0 && !json.Valid(line) {
			n++
		}
	}
	return n
}

// WarnMisfits logs that a block does not seem to be in its source's format.
func WarnMisfits(log *slog.Logger, b *record.Block) {
	log.Warn("records do not fit the source's format; they are searched as text, and have no fields", "source", b.Sources[0], "path", b.Path, "format", b.Format)
}

// WarnInvalid logs that a block is not valid UTF-8.
func WarnInvalid(log *slog.Logger, b *record.Block) {
	log.Warn(`the text is not valid UTF-8, and is searched as it is; if it is in a legacy code page, set the source's "encoding"`,
		"source", b.Sources[0], "path", b.Path)
}
