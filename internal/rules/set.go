package rules

import (
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/redact"
	"github.com/logkarp/logkarp/internal/rules/patterns"
	"github.com/logkarp/logkarp/internal/rules/slips"
	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Set is the compiled rules of one config. It is safe for concurrent use.
type Set struct {
	config   schema.RuleSet
	rules    []*rule
	redactor *redact.Redactor

	// index finds the patterns of all rules, and owners says whose each of its groups is.
	index  *patterns.Index
	owners []owner

	// ungated holds the rules that may have to see a record with no match.
	ungated []*rule
	// searchFields holds the rules whose patterns or literals may be in a decoded field.
	searchFields []*rule
	// withField and withContext hold the rules that have those keys.
	withField, withContext []*rule
	// inverted holds the rules that hit where they find nothing.
	inverted []*rule
	// weakMatchers holds the weakLiterals of the rules, by their literals.
	weakMatchers map[string]*matcher.Matcher
	// journals names the sources that read the journal.
	journals []string

	// These are worked out when they are first needed, because few configs need all.
	escapes         func() *escapeFinder
	everyMatchIsHit func() bool
	repeatMarks     func() *matcher.Matcher
}

// A Config is a validated config. The interface spares this package the
// loader, which links network code.
type Config interface {
	RuleSet() schema.RuleSet
}

// Compile builds the set of a config.
func Compile(cfg Config) (*Set, error) {
	s := &Set{config: cfg.RuleSet(), weakMatchers: map[string]*matcher.Matcher{}}
	s.useSources()
	for i := range s.config.Rules {
		config := &s.config.Rules[i]
		r, err := s.compileRule(i)
		if err != nil {
			return nil, schema.Problem{Place: config.Place, Message: fmt.Sprintf("rule %q: %v", config.Name, err)}
		}
		s.add(r)
	}
	s.escapes = sync.OnceValue(s.newEscapeFinder)
	s.repeatMarks = sync.OnceValue(newRepeatMarkFinder)
	s.everyMatchIsHit = sync.OnceValue(func() bool { return !slices.ContainsFunc(s.rules, (*rule).canRejectMatch) })
	return s, s.compileIndex()
}

// useSources sets up what depends on the config's sources.
func (s *Set) useSources() {
	contextSizes := []int{maxContextLine}
	for _, source := range s.config.Sources {
		contextSizes = append(contextSizes, source.MaxLineSize)
		if source.Journal {
			s.journals = append(s.journals, source.Name)
		}
	}
	s.redactor = redact.New(s.config.Redact, contextSizes)
}

// formatsOf returns the formats of a rule's sources, each once.
func (s *Set) formatsOf(r *schema.Rule) (formats []string) {
	for _, source := range s.config.Sources {
		if reads(r, source) && !slices.Contains(formats, source.Format) {
			formats = append(formats, source.Format)
		}
	}
	return formats
}

// readsOnlyPlainLines reports whether no record of a rule's sources is JSON or has a header.
func (s *Set) readsOnlyPlainLines(r *schema.Rule) bool {
	return !slices.ContainsFunc(s.config.Sources, func(source schema.Source) bool {
		return reads(r, source) && (source.JSON || source.Journal || source.Syslog)
	})
}

// sharedMatcher returns the same matcher for the same literals, so that a block is searched for them once.
func (s *Set) sharedMatcher(literals []matcher.Pattern) (m *matcher.Matcher, err error) {
	key := fmt.Sprintf("%#v", literals)
	if s.weakMatchers[key] == nil {
		s.weakMatchers[key], err = matcher.Compile(literals)
	}
	return s.weakMatchers[key], err
}

func reads(r *schema.Rule, source schema.Source) bool {
	return r.SourceAmong([]string{source.Name}) != ""
}

func (s *Set) add(r *rule) {
	s.rules = append(s.rules, r)
	if r.mayPassWithoutMatch() {
		s.ungated = append(s.ungated, r)
	}
	if r.Field != "" || len(r.literals) > 0 && r.whereReadsRecord() {
		s.searchFields = append(s.searchFields, r)
	}
	if r.Field != "" {
		s.withField = append(s.withField, r)
	}
	if r.Flags.Invert {
		s.inverted = append(s.inverted, r)
	}
	if r.ContextBefore+r.ContextAfter > 0 {
		s.withContext = append(s.withContext, r)
	}
}

// parsesFields reports whether the fields of an origin's records are searched by themselves.
func (s *Set) parsesFields(o *record.Origin) bool {
	return o.JSON || slices.ContainsFunc(s.searchFields, func(r *rule) bool { return r.appliesTo(o) })
}

// decodesEscapes reports whether an escape could hide a match in a record of an origin.
func (s *Set) decodesEscapes(o *record.Origin) bool {
	return parse.HasEscapes(o.Format) || o.Format != parse.FormatSyslog && s.parsesFields(o)
}

// NewSlipChecker returns a checker of the set's config against the logs that it is used on.
func (s *Set) NewSlipChecker(log *slog.Logger) *slips.Checker {
	var uses []slips.FieldUse
	for _, r := range s.rules {
		for _, name := range append([]string{r.Field}, r.fieldNames...) {
			if name != "" && r.needsRecordField(name) {
				uses = append(uses, slips.FieldUse{Rule: r.Rule, Name: name})
			}
		}
	}
	return slips.NewChecker(log, s.config.Sources, uses, s.redactor)
}

// Stats returns the matcher's counts.
func (s *Set) Stats() matcher.Stats { return s.index.Stats() }

// Patterns returns the number of configured patterns.
func (s *Set) Patterns() int {
	n := 0
	for _, r := range s.rules {
		n += r.patternCount
	}
	return n
}

// Rules returns the rules as they are configured.
func (s *Set) Rules() []schema.Rule { return s.config.Rules }

// MayHaveField returns false if no event of the rule at an index can have a field or a group of that name.
func (s *Set) MayHaveField(index int, name string) bool {
	r := s.rules[index]
	if slices.Contains(r.fieldNames, name) || name == r.Field || r.isFound(name) {
		return true
	}
	return slices.ContainsFunc(s.config.Sources, func(source schema.Source) bool {
		isPlain := source.Format == parse.FormatText && !source.Syslog && source.NATSStream == ""
		return reads(r.Rule, source) && (!isPlain || source.Journal && (r.sendsJournalField(name) || name == "full_line"))
	})
}

// HasContext reports whether an event can hold records other than its own.
func (s *Set) HasContext() bool { return len(s.withContext) > 0 }

// Warnings names the rules that slow all matching down.
func (s *Set) Warnings() []schema.Problem {
	var warnings []schema.Problem
	for _, r := range s.rules {
		// Who passes grep's flags wants what grep does, and has no rule to improve.
		if r.Flags == (schema.GrepFlags{}) && (r.isSlow || r.weakPattern() != "") {
			warnings = append(warnings, schema.Problem{Place: r.Place, Message: fmt.Sprintf("rule %q is slow: %s", r.Name, r.whySlow())})
		}
	}
	return warnings
}

func (r *rule) whySlow() string {
	if pattern := r.weakPattern(); pattern != "" {
		return fmt.Sprintf("its pattern %q is in nearly every record; use a rarer one", pattern)
	}
	if r.Where != "" {
		return `its where needs no literal that is rarer than a space or a common character, so it runs on nearly every record; ` +
			`add patterns, or a comparison with text such as level == "error"`
	}
	return "its regex has no literal that every match contains, or only a space or a common character, so it runs on nearly every record; add patterns"
}
