package rules

import (
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/rules/condition"
	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// A rule is one rule of the config, compiled.
type rule struct {
	*schema.Rule
	// index is its position in the config.
	index int
	// patternCount includes the patterns of its lists.
	patternCount int
	// regexLiterals stand in for the patterns of a rule that has only a regex.
	regexLiterals []matcher.Pattern
	conditions    *condition.Tree
	// fieldNames are the fields that its events have to carry, if the record has them.
	fieldNames []string
	// readsJSON says that it names a field which only JSON can supply to a record of plain text.
	readsJSON bool
}

func compileRule(config *schema.Rule, index int) (*rule, error) {
	conditions, err := condition.Compile(config)
	if err != nil {
		return nil, err
	}
	r := &rule{Rule: config, index: index, patternCount: len(config.Patterns), conditions: conditions}
	for _, list := range r.Lists {
		r.patternCount += len(list)
	}
	if r.patternCount == 0 {
		r.regexLiterals = withRepeatMarks(condition.RequiredLiterals(r.Regex))
	}
	r.fieldNames = slices.DeleteFunc(slices.Concat(r.CountedNames(), conditions.CaptureNames()), func(name string) bool { return name == "" })
	r.readsJSON = r.Field != "" || slices.ContainsFunc(r.CountedNames(), r.needsRecordField)
	return r, nil
}

// withRepeatMarks adds what a line shows of a literal that reaches across the end
// of a syslog tag, once rsyslog has put "message repeated" there.
func withRepeatMarks(literals []matcher.Pattern) []matcher.Pattern {
	const endOfTag = ": "
	reachesAcross := func(p matcher.Pattern) bool { return strings.Contains(p.Text[:len(p.Text)-1], endOfTag) }
	if slices.ContainsFunc(literals, reachesAcross) {
		return append(literals, matcher.Pattern{Text: endOfTag + parse.RepeatMark})
	}
	return literals
}

// needsRecordField reports whether a name is neither built in nor a group of the regex.
func (r *rule) needsRecordField(name string) bool {
	return !isBuiltInGroup(name) && !slices.Contains(r.conditions.CaptureNames(), name)
}

// appliesTo reports whether the rule reads one of an origin's sources.
func (r *rule) appliesTo(o *record.Origin) bool { return r.SourceAmong(o.Sources) != "" }

// canRejectMatch reports whether a match of one of its patterns in a block can
// be anything but a hit of the line that it starts in. It looks at no list,
// because the only line end that a list's pattern can hold is a CR in its middle.
func (r *rule) canRejectMatch() bool {
	return !r.conditions.Empty() || r.Field != "" || len(r.Sources) > 0 ||
		slices.ContainsFunc(r.Patterns, func(pattern string) bool { return strings.ContainsAny(pattern, "\r\n") })
}
