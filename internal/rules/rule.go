package rules

import (
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/rules/condition"
	"github.com/logkarp/logkarp/internal/rules/patterns"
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
	// hasPatterns is set even while the rule's only list is yet to be fetched.
	hasPatterns bool
	conditions  *condition.Tree
	// exceptions finds the entries of unless_files. It is nil if there are none.
	exceptions *patterns.Index

	// A rule with no patterns has a gate for access logs, and one for all else.
	// literals are those of both, and isSlow says that they hardly filter.
	gate, accessGate gate
	literals         []matcher.Pattern
	isSlow           bool
	// weakLiterals finds those of a regex that are too weak for a gate. It may be nil.
	weakLiterals *matcher.Matcher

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
	r.hasPatterns = r.patternCount > 0 || len(r.Lists) > 0
	if len(r.Exceptions) > 0 {
		r.exceptions, err = patterns.Compile([]patterns.Group{r.groupOf(r.Exceptions)})
		if err != nil {
			return nil, err
		}
	}
	r.fieldNames = slices.Concat(r.CountedNames(), conditions.CaptureNames(), conditions.WhereNames())
	r.fieldNames = slices.DeleteFunc(r.fieldNames, func(name string) bool { return name == "" || r.isFound(name) })
	r.readsJSON = r.Field != "" || r.whereReadsRecord() || slices.ContainsFunc(r.CountedNames(), r.needsRecordField)
	if !r.hasPatterns {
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
	return !isBuiltInGroup(name) && !r.isFound(name) && !slices.Contains(r.conditions.CaptureNames(), name)
}

// foundField holds the address, name or digest that a typed rule has found.
const foundField = "found"

func (r *rule) isFound(name string) bool { return r.Match != "" && name == foundField }

// matchesWhole reports whether the text around a match decides if it counts.
func (r *rule) matchesWhole() bool { return r.WholeWord || r.Match != "" }

// needsMatch reports whether a hit has to have a match. That of a rule with only a where has none.
func (r *rule) needsMatch() bool {
	return r.hasPatterns || r.Regex != "" && (r.IgnoreClientText || r.exceptions != nil)
}

// appliesTo reports whether the rule reads one of an origin's sources.
func (r *rule) appliesTo(o *record.Origin) bool { return r.SourceAmong(o.Sources) != "" }

// canRejectMatch reports whether a match of one of its patterns in a block can
// be anything but a hit of the line that it starts in. It looks at no list,
// because the only line end that a list's pattern can hold is a CR in its middle.
func (r *rule) canRejectMatch() bool {
	return !r.conditions.Empty() || r.Field != "" || len(r.Sources) > 0 || r.Silent || r.IgnoreClientText || r.exceptions != nil ||
		r.Flags.WholeLine || r.Flags.Invert ||
		slices.ContainsFunc(r.Patterns, func(pattern string) bool { return strings.ContainsAny(pattern, "\r\n") })
}
