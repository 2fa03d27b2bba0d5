package configs

import (
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/hours"
	"github.com/logkarp/logkarp/internal/nameglob"
	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/internal/severity"
	"github.com/logkarp/logkarp/sinks/event"
)

// severities lists those of a rule, from the lowest.
func severities() []string {
	return []string{SeverityInfo, SeverityWarning, SeverityError, SeverityCritical}
}

func kinds() []string {
	return []string{
		event.KindMatch, event.KindThreshold, event.KindSummary, event.KindAbsent, event.KindRecovered,
		event.KindMissing, event.KindLookback, event.KindTrouble,
	}
}

// TakesRule reports whether the sink gets events of a rule, which names some sinks or none.
// Both have to agree. But a command gets only the rules that it names, or that name it.
func (s *Sink) TakesRule(rule string, ruleSinks []string) bool {
	isNamed := slices.Contains(ruleSinks, s.Name)
	namesIt := slices.ContainsFunc(s.Rules, func(glob string) bool { return nameglob.Matches(glob, rule) })
	if s.Type == TypeCommand {
		return isNamed || namesIt
	}
	return (isNamed || len(ruleSinks) == 0) && (namesIt || len(s.Rules) == 0)
}

// TakesKind reports whether the sink gets events of a kind.
func (s *Sink) TakesKind(kind string) bool {
	return len(s.Kinds) == 0 || slices.Contains(s.Kinds, kind)
}

// TakesSeverity reports whether the sink gets events of a severity.
func (s *Sink) TakesSeverity(name string) bool {
	return s.MinSeverity == "" || slices.Index(severities(), name) >= slices.Index(severities(), s.MinSeverity)
}

// validateFilters checks the keys that choose a sink's events, and their times.
func (s *Sink) validateFilters(t table) {
	if s.MinSeverity != "" {
		s.MinSeverity = severity.Normal(s.MinSeverity)
		t.oneOf("min_severity", &s.MinSeverity, severities()...)
	}
	for key, list := range map[string][]string{"rules": s.Rules, "kinds": s.Kinds} {
		if t.has(key) && len(list) == 0 {
			t.fail(key, "%s is empty, so the sink would get nothing", key)
		}
	}
	for i, kind := range s.Kinds {
		if !slices.Contains(kinds(), kind) {
			t.failItem("kinds", i, "kinds: %q is not one of %s%s", kind, strings.Join(kinds(), ", "), suggest(kind, kinds()))
		}
	}
	if s.Type == TypeCommand && len(s.Kinds) == 0 {
		s.Kinds = []string{event.KindMatch, event.KindThreshold}
	}
	s.validateQuietHours(t)
}

func (s *Sink) validateQuietHours(t table) {
	if len(s.QuietHours) == 0 {
		if s.TimeZone != "" {
			t.warn("time_zone", "time_zone is that of quiet_hours, and there are none")
		}
		return
	}
	zone, err := stamp.LoadZone(s.TimeZone)
	if err != nil {
		t.fail("time_zone", "%v", err)
	}
	week := hours.NewWeek(zone)
	for i, text := range s.QuietHours {
		if err := week.Add(text); err != nil {
			t.failItem("quiet_hours", i, `quiet_hours: %q is not like "Mon-Fri 22:00-07:00": %v`, text, err)
		}
	}
	if week.IsFull() {
		t.warn("quiet_hours", "quiet_hours cover the whole week, so only critical events leave; for that, use min_severity")
	}
}

// validateRouting checks that the sinks' filters leave every rule a sink, and name rules that exist.
// disabled has the names of the rules that were left out.
func (l *loader) validateRouting(disabled []string) {
	var names []string
	for i, t := range l.ruleTables {
		r := &l.cfg.Rules[i]
		names = append(names, r.Name)
		takes := func(s Sink) bool {
			return s.TakesRule(r.Name, r.Sinks) && s.TakesSeverity(r.Severity) && slices.ContainsFunc(kindsOf(r), s.TakesKind)
		}
		if !r.Silent && len(l.problems) == 0 && !slices.ContainsFunc(l.cfg.Sinks, takes) {
			t.warn("sinks", "no sink takes its events, so they go only to the history")
		}
	}
	for i, t := range l.sinkTables {
		l.cfg.Sinks[i].validateRuleNames(t, slices.Concat(names, disabled), l.cfg.Rules, l.cfg.Notify)
	}
}

// kindsOf returns the kinds of event that a rule may send.
func kindsOf(r *Rule) []string {
	isImpossible := map[string]bool{
		event.KindThreshold: r.Threshold == 0, event.KindSummary: r.Cooldown == 0, event.KindAbsent: r.AbsentFor == 0,
		event.KindRecovered: r.AbsentFor == 0, event.KindMissing: r.NotFollowedBy == nil, event.KindLookback: r.Lookback == 0,
		event.KindTrouble: true, event.KindTest: true,
	}
	return slices.DeleteFunc(kinds(), func(kind string) bool { return isImpossible[kind] })
}

func (s *Sink) validateRuleNames(t table, names []string, rules []Rule, notify []string) {
	for i, glob := range s.Rules {
		switch {
		case glob == event.TroubleRule && !slices.Contains(notify, s.Name) && !slices.Contains(names, glob):
			t.warn("rules", `rules: events of %q go only to the sinks in "notify", at the top of the file`, glob)
		case glob == event.TroubleRule, slices.ContainsFunc(names, func(name string) bool { return nameglob.Matches(glob, name) }):
		case !nameglob.IsValid(glob):
			t.failItem("rules", i, "rules: %q is not a valid glob", glob)
		case strings.ContainsAny(glob, "*?["):
			t.warn("rules", "rules: %q matches no rule", glob)
		default:
			t.failItem("rules", i, "unknown rule %q%s", glob, suggest(glob, names))
		}
	}
	isNamed := slices.ContainsFunc(rules, func(r Rule) bool { return slices.Contains(r.Sinks, s.Name) })
	if s.Type == TypeCommand && len(s.Rules) == 0 && !isNamed && !slices.Contains(notify, s.Name) {
		t.warn("", `a command gets only rules that it names in "rules", or that name it in "sinks", and there are none`)
	}
}

// validateWatching checks notify and heartbeat_url, which stand in the table top.
func (l *loader) validateWatching(top table, sinks names) {
	for i, name := range l.cfg.Notify {
		at := slices.IndexFunc(l.cfg.Sinks, func(s Sink) bool { return s.Name == name })
		if at < 0 {
			top.failItem("notify", i, "notify: unknown sink %q%s", name, suggest(name, slices.Sorted(maps.Keys(sinks))))
		} else if !l.cfg.Sinks[at].TakesKind(event.KindTrouble) {
			top.warn("notify", `notify: sink %q is told nothing unless its kinds has "trouble"`, name)
		}
	}
	if !top.has("heartbeat_url") {
		return
	}
	if u, err := url.Parse(l.cfg.HeartbeatURL); err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" {
		// The message does not quote it, because a URL is a secret.
		top.fail("heartbeat_url", "heartbeat_url is not a valid URL that starts with https:// or http://")
	}
}

// isDisabled reports whether a rule's table says enabled = false.
func (t table) isDisabled() bool {
	enabled := true
	if t.has("enabled") {
		_ = t.doc.meta.PrimitiveDecode(t.values["enabled"], &enabled) // A wrong value is reported by decode.
	}
	return !enabled
}

// dropDisabledRules removes the rules with enabled = false, and returns their names.
//
// A table with only a name and enabled = false turns off the rule of that name, wherever that stands.
func (l *loader) dropDisabledRules() (disabled []string) {
	isOff := func(r Rule) bool { return r.Enabled != nil && !*r.Enabled }
	var switchedOff []string
	for i, t := range l.ruleTables {
		r := l.cfg.Rules[i]
		hasOnlyName := t.has("name") && len(t.values) == 2
		if !isOff(r) || !hasOnlyName {
			continue
		}
		switchedOff = append(switchedOff, r.Name)
		var others []string
		for _, other := range slices.Concat(l.cfg.Rules[:i], l.cfg.Rules[i+1:]) {
			others = append(others, other.Name)
		}
		if !slices.Contains(others, r.Name) {
			t.warn("name", "there is no such rule to turn off%s", suggest(r.Name, others))
		}
	}
	for i, r := range slices.Backward(l.cfg.Rules) {
		if isOff(r) || slices.Contains(switchedOff, r.Name) {
			disabled = append(disabled, r.Name)
			l.cfg.Rules = slices.Delete(l.cfg.Rules, i, i+1)
			l.ruleTables = slices.Delete(l.ruleTables, i, i+1)
		}
	}
	return disabled
}
