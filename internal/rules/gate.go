package rules

import (
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/rules/literal"
	"github.com/logkarp/logkarp/internal/rules/where"
	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// A gate stands in for the patterns of a rule that has none. Its literals go into
// the shared pass, and the rule sees only the records that have one. A gate with
// no literals is open, and lets every record through.
type gate struct {
	literals []matcher.Pattern
	// fields are those of the where that have to hold a literal. One of them may
	// turn out not to be a part of the line, so outside finds the literals there.
	// Both are nil if the literals are those of the regex.
	fields  []string
	outside *matcher.Matcher
}

// compileGates takes the formats of the rule's sources. An access log gets a gate
// of its own, because only there is the spelling of a number known.
func (r *rule) compileGates(formats []string) (err error) {
	r.gate, err = r.newGate(false)
	r.accessGate = r.gate
	r.literals = r.gate.literals
	r.isSlow = literal.Weak(r.gate.literals)
	if err != nil || len(formats) > 0 && !slices.Contains(formats, parse.FormatAccess) {
		return err
	}
	r.accessGate, err = r.newGate(true)
	if !slices.ContainsFunc(formats, func(format string) bool { return format != parse.FormatAccess }) {
		r.isSlow = literal.Weak(r.accessGate.literals)
	}
	switch {
	case slices.Equal(r.accessGate.literals, r.gate.literals):
	case slices.Equal(formats, []string{parse.FormatAccess}):
		r.gate = gate{}
		r.literals = r.accessGate.literals
	default:
		r.literals = slices.Concat(r.gate.literals, r.accessGate.literals)
	}
	return err
}

// newGate takes the literals of the regex or those of the where, whichever filter better.
func (r *rule) newGate(forAccess bool) (g gate, err error) {
	g.literals = literal.OfRegex(r.Regex)
	if expr := r.conditions.Where(); expr != nil {
		layout := where.Layout{Outside: usualOutsideFields()}
		if forAccess && !slices.Contains(r.conditions.CaptureNames(), "status") {
			layout.Code = "status"
			layout.BeforeCode = parse.BeforeStatus
		}
		if need := expr.Need(layout); literal.Strength(need.Literals) > literal.Strength(g.literals) {
			g = gate{literals: need.Literals, fields: need.Fields}
			g.outside, err = matcher.Compile(need.Literals)
		}
	}
	if literal.Useless(g.literals) {
		return gate{}, err
	}
	// Where weak literals are common, the regex's automaton rules out more, in less time.
	if literal.Weak(g.literals) && r.canScreen() && r.set.readsOnlyPlainLines(r.Rule) {
		if g.fields == nil {
			r.weakLiterals, err = r.set.sharedMatcher(g.literals)
		}
		return gate{}, err
	}
	g.literals = withRepeatMark(g.literals)
	return g, err
}

// canScreen reports whether the rule hits only records whose line matches its regex,
// unless they are JSON or have a header.
func (r *rule) canScreen() bool { return r.Regex != "" && r.Field == "" }

// weakPattern returns a pattern of the rule that lets most lines through, or "".
func (r *rule) weakPattern() string {
	if i := slices.IndexFunc(r.Patterns, literal.IsFiller); i >= 0 {
		return r.Patterns[i]
	}
	return ""
}

// usualOutsideFields are those that sources give. The list only helps to choose
// between literals, so no hit depends on it.
func usualOutsideFields() []string {
	return []string{"host", "source", "path", "stream", "namespace", "pod", "container", "unit", "facility"}
}

// withRepeatMark adds what a line shows of a literal that reaches across the end
// of a syslog tag, once rsyslog has put "message repeated" there.
func withRepeatMark(literals []matcher.Pattern) []matcher.Pattern {
	const endOfTag = ": "
	reachesAcross := func(p matcher.Pattern) bool { return strings.Contains(p.Text[:len(p.Text)-1], endOfTag) }
	if slices.ContainsFunc(literals, reachesAcross) {
		return append(slices.Clip(literals), matcher.Pattern{Text: endOfTag + parse.RepeatMark})
	}
	return literals
}

func (r *rule) gateFor(o *record.Origin) *gate {
	if o.Format == parse.FormatAccess {
		return &r.accessGate
	}
	return &r.gate
}

// mayPassWithoutMatch reports whether passesWithoutMatch can be true for any record.
func (r *rule) mayPassWithoutMatch() bool {
	return !r.hasPatterns && (r.Where != "" || r.gate.literals == nil)
}

// passesWithoutMatch reports whether a rule with no patterns has to see a record
// in whose line the shared pass finds none of its literals.
func (r *rule) passesWithoutMatch(rec *parse.Record) bool {
	g := r.gateFor(rec.Origin)
	if g.literals == nil {
		return true
	}
	for _, name := range g.fields {
		if _, given := rec.SourceField(name); given {
			return true
		}
		if value, ok := r.conditions.BuiltIn(rec, name); ok && g.outside.Contains(parse.StripColours([]byte(value))) {
			return true
		}
	}
	return false
}
