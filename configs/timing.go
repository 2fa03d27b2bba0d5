package configs

import (
	"cmp"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/logkarp/logkarp/configs/schema"
)

const (
	maxThreshold = 1_000_000_000
	// maxDistinct is lower, because each value has to be remembered.
	maxDistinct = 10_000
)

// validateTiming checks the keys of one rule that work over time.
func validateTiming(r *Rule, t table) {
	switch {
	case t.has("threshold") && (r.Threshold < 1 || r.Threshold > maxThreshold):
		t.fail("threshold", "threshold is %d, and must be from 1 to %d", r.Threshold, maxThreshold)
	case t.has("threshold") && !t.has("window"):
		t.fail("threshold", `threshold needs a window, like window = "1m"`)
	case t.has("window") && !t.has("threshold"):
		t.fail("window", "window needs a threshold, like threshold = 5")
	}
	if t.has("absent_for") && (t.has("threshold") || t.has("cooldown")) {
		t.fail("absent_for", "absent_for cannot be combined with threshold or cooldown: make two rules")
	}
	if t.has("absent_for") && r.InSequence() {
		t.fail("absent_for", "absent_for cannot be combined with preceded_by or not_followed_by: make two rules")
	}
	if i := slices.Index(r.GroupBy, ""); i >= 0 {
		t.failItem("group_by", i, "group_by has an empty name")
	}
	if t.has("distinct") {
		validateDistinct(r, t)
	}
	t.oneOf("clock", &r.Clock, schema.ClockLog, schema.ClockRead)
	if r.Clock == schema.ClockLog {
		r.Clock = "" // Spelling out the default must not start the counts anew.
	}
}

func validateDistinct(r *Rule, t table) {
	switch {
	case r.Distinct == "":
		t.fail("distinct", "distinct is empty: name the field whose values are counted")
	case !t.has("threshold"):
		t.fail("distinct", `distinct needs a threshold and a window, like threshold = 5 and window = "1m"`)
	case r.Threshold > maxDistinct:
		t.fail("threshold", "threshold is %d, and with distinct the limit is %d", r.Threshold, maxDistinct)
	case slices.Contains(r.GroupBy, r.Distinct):
		t.fail("distinct", "%q is in group_by too, so no group has more than one value of it", r.Distinct)
	}
}

// sequence decodes the table of preceded_by or not_followed_by.
func (t table) sequence(k key) (*Sequence, error) {
	values, _ := decodeAs[map[string]toml.Primitive](t, k.name)
	if values == nil {
		return nil, errors.New(`expected a table, like { rule = "other", within = "10m" }`)
	}
	inner := t.child(t.path+"/"+k.name, t.title+": "+k.name, values)
	inner.outer = t.place(k.name)
	s := new(Sequence)
	inner.decode(reflect.ValueOf(s).Elem(), "")
	inner.need("rule", s.Rule != "")
	inner.need("within", s.Within > 0)
	switch {
	case !inner.has("count"):
	case k.name != "preceded_by":
		inner.fail("count", "count is only for preceded_by: one hit of the other rule ends the wait")
	case s.Count < 1 || s.Count > maxThreshold:
		inner.fail("count", "count is %d, and must be from 1 to %d", s.Count, maxThreshold)
	}
	s.Count = cmp.Or(s.Count, 1)
	return s, nil
}

// A link is a rule's preceded_by or not_followed_by.
type link struct {
	key string
	*Sequence
}

// linksOf returns those of a rule that name another.
func linksOf(r *Rule) []link {
	links := []link{{"preceded_by", r.PrecededBy}, {"not_followed_by", r.NotFollowedBy}}
	return slices.DeleteFunc(links, func(l link) bool { return l.Sequence == nil || l.Rule == "" })
}

// validateSequences checks what the rules say about each other.
func (l *loader) validateSequences(disabled []string) {
	rules := make(map[string]*Rule, len(l.cfg.Rules))
	for i := range l.cfg.Rules {
		rules[l.cfg.Rules[i].Name] = &l.cfg.Rules[i]
	}
	named := map[string]bool{}
	for i, t := range l.ruleTables {
		r := &l.cfg.Rules[i]
		for _, link := range linksOf(r) {
			named[link.Rule] = true
			if rules[link.Rule] == nil && slices.Contains(disabled, link.Rule) {
				t.fail(link.key, "%s: rule %q is not enabled; make it silent instead, or disable this one too", link.key, link.Rule)
			} else {
				validateLink(r, t, link, rules)
			}
		}
	}
	for i, t := range l.ruleTables {
		if r := &l.cfg.Rules[i]; r.Silent {
			warnAboutSilence(r, t, named[r.Name] || len(disabled) > 0)
		}
	}
}

func validateLink(r *Rule, t table, link link, rules map[string]*Rule) {
	other := rules[link.Rule]
	if other == nil {
		t.fail(link.key, "%s: unknown rule %q%s", link.key, link.Rule, suggest(link.Rule, slices.Sorted(maps.Keys(rules))))
		return
	}
	if cycle := pathBetween(other, r, rules, map[*Rule]bool{}); cycle != nil {
		t.fail(link.key, "%s makes a cycle: %s -> %s", link.key, r.Name, strings.Join(cycle, " -> "))
	}
	if !slices.Equal(slices.Sorted(slices.Values(r.GroupBy)), slices.Sorted(slices.Values(other.GroupBy))) {
		t.fail(link.key, "%s: the groups do not fit: group_by is %q here, and %q in rule %q; give both the same names",
			link.key, r.GroupBy, other.GroupBy, other.Name)
	}
}

// pathBetween returns the names of the rules that lead from one to another, or nil.
func pathBetween(from, to *Rule, rules map[string]*Rule, visited map[*Rule]bool) []string {
	if from == to {
		return []string{to.Name}
	}
	if from == nil || visited[from] {
		return nil
	}
	visited[from] = true
	for _, link := range linksOf(from) {
		if rest := pathBetween(rules[link.Rule], to, rules, visited); rest != nil {
			return append([]string{from.Name}, rest...)
		}
	}
	return nil
}

func warnAboutSilence(r *Rule, t table, isNamed bool) {
	if !isNamed {
		t.warn("silent", "it is silent, and no preceded_by or not_followed_by names it, so it does nothing")
	}
	if r.Threshold > 0 || r.Cooldown > 0 || r.AbsentFor > 0 || r.NotFollowedBy != nil {
		t.warn("silent", "it is silent, so its times have no effect: other rules see each of its hits")
	}
}
