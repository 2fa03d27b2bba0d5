package configs

import (
	"maps"
	"slices"
	"strings"
	"unicode"
)

// validate checks what no single value shows, and fills in the defaults.
func (l *loader) validate() {
	cfg := l.cfg
	// A config that has no sink of its own prints its events.
	if len(cfg.Sinks) == len(l.opts.Sinks) {
		l.addSink(Sink{Name: TypeStdout, Type: TypeStdout}, l.emptyTable())
	}
	disabled := l.dropDisabledRules()
	sources := names{}
	rules := names{}
	sinks := names{}
	for i, t := range l.sourceTables {
		sources.add(t, cfg.Sources[i].Name)
		cfg.Sources[i].validate(t, cfg.Sources[:i])
	}
	for i, t := range l.sinkTables {
		sinks.add(t, cfg.Sinks[i].Name)
		cfg.Sinks[i].validate(t, cfg.Sinks[:i])
	}
	for i, t := range l.ruleTables {
		r := &cfg.Rules[i]
		rules.add(t, r.Name)
		if validateMatch(r, t) {
			normalizePatterns(r, t)
			l.readLists(r, t)
			l.readExceptions(r, t)
		}
		l.addURLLists(r, t)
		l.countPatterns(r, t)
		validateRule(r, t)
		applyGrepFlags(r, t)
		validateListKeys(r, t)
		validateLookback(r, t, cfg.Sources)
		warnAboutFleet(r, t, cfg.Sources)
		validateFields(r, t, cfg.Sources)
		if !l.incomplete {
			sources.check(t, "source", r.Sources)
		}
		if !l.incomplete && !l.opts.IgnoreSinks {
			sinks.check(t, "sink", r.Sinks)
		}
	}
	if !l.incomplete {
		l.validateSequences(disabled)
		l.warnOfOverlappingJournals()
	}
	if !l.incomplete && !l.opts.IgnoreSinks {
		l.validateRouting(disabled)
		l.validateWatching(l.top, sinks)
	}
}

// names are those of one kind of table, with where each was given.
type names map[string]Place

const maxNameSize = 200

func (n names) add(t table, name string) {
	first, taken := n[name]
	switch {
	case name == "":
		t.need("name", false)
	case len(name) > maxNameSize || strings.ContainsFunc(name, unicode.IsControl):
		t.fail("name", "a name has at most %d bytes, and no control characters", maxNameSize)
	case taken:
		t.fail("name", "duplicate name %q: it is first used at %v", name, first)
	default:
		n[name] = t.place("name")
	}
}

// check reports a rule's references to sources or sinks that do not exist.
func (n names) check(t table, kind string, used []string) {
	if t.has(kind+"s") && len(used) == 0 {
		t.fail(kind+"s", "%ss is empty: leave it out to mean all", kind)
	}
	for i, name := range used {
		if _, ok := n[name]; !ok {
			t.failItem(kind+"s", i, "unknown %s %q%s", kind, name, suggest(name, slices.Sorted(maps.Keys(n))))
		}
	}
}
