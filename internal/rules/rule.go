package rules

import (
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/rules/condition"
	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// A rule is one rule of the config, compiled.
type rule struct {
	*schema.Rule
	set *Set
	// index is its position in the config.
	index int
	// patternCount includes the patterns of its lists.
	patternCount int
	conditions   *condition.Tree

	// A rule with no patterns has a gate for access logs, and one for all else.
	// literals are those of both, and isSlow says that they hardly filter.
	gate, accessGate gate
	literals         []matcher.Pattern
	isSlow           bool

	// fieldNames are the fields that its events have to carry, if the record has them.
	fieldNames []string
	// readsJSON says that it names a field which only JSON can supply to a record of plain text.
	readsJSON bool
}

func (s *Set) compileRule(index int) (*rule, error) {
	config := &s.config.Rules[index]
	conditions, err := condition.Compile(config)
	if err != nil {
		return nil, err
	}
	r := &rule{Rule: config, set: s, index: index, patternCount: len(config.Patterns), conditions: conditions}
	for _, list := range r.Lists {
		r.patternCount += len(list)
	}
	r.fieldNames = slices.Concat(r.CountedNames(), conditions.CaptureNames(), conditions.WhereNames())
	r.fieldNames = slices.DeleteFunc(r.fieldNames, func(name string) bool { return name == "" })
	r.readsJSON = r.Field != "" || r.whereReadsRecord() || slices.ContainsFunc(r.CountedNames(), r.needsRecordField)
	if r.patternCount == 0 {
		err = r.compileGates(s.formatsOf(config))
	}
	return r, err
}

// whereReadsRecord reports whether its where uses more than the groups of its regex.
func (r *rule) whereReadsRecord() bool {
	isNoGroup := func(name string) bool { return !slices.Contains(r.conditions.CaptureNames(), name) }
	return slices.ContainsFunc(r.conditions.WhereNames(), isNoGroup)
}

// needsRecordField reports whether a name is neither built in nor a group of the regex.
func (r *rule) needsRecordField(name string) bool {
	return !isBuiltInGroup(name) && !slices.Contains(r.conditions.CaptureNames(), name)
}

// needsMatch reports whether a hit has to have a match. That of a rule with only a where has none.
func (r *rule) needsMatch() bool { return r.patternCount > 0 || r.Regex != "" && r.IgnoreClientText }

// appliesTo reports whether the rule reads one of an origin's sources.
func (r *rule) appliesTo(o *record.Origin) bool { return r.SourceAmong(o.Sources) != "" }

// canRejectMatch reports whether a match of one of its patterns in a block can
// be anything but a hit of the line that it starts in. It looks at no list,
// because the only line end that a list's pattern can hold is a CR in its middle.
func (r *rule) canRejectMatch() bool {
	return !r.conditions.Empty() || r.Field != "" || len(r.Sources) > 0 || r.Silent || r.IgnoreClientText ||
		slices.ContainsFunc(r.Patterns, func(pattern string) bool { return strings.ContainsAny(pattern, "\r\n") })
}
