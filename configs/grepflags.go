package configs

import (
	"regexp/syntax"
	"slices"
	"strings"
)

// applyGrepFlags gives the patterns of a rule, its lists included, the meaning that -E and -x ask for.
func applyGrepFlags(r *Rule, t table) {
	if r.Flags.WholeLine {
		r.WholeWord = false
		for i, pattern := range r.Patterns {
			// A line that was pasted from a file with CRLF has a CR, which the record has not.
			if len(pattern) > 1 {
				r.Patterns[i] = strings.TrimSuffix(pattern, "\r")
			}
		}
	}
	if r.Flags.Regexes {
		joinRegexes(r, t)
	}
}

// joinRegexes turns patterns that are regexes into the rule's one regex. If all of
// them are only literals, they stay patterns, since there may be a million.
func joinRegexes(r *Rule, t table) {
	expressions := slices.Concat(r.Patterns, slices.Concat(r.Lists...))
	literals := make([]string, 0, len(expressions))
	for i, expression := range expressions {
		expressions[i] = withRE2WordMarks(expression)
		parsed, err := syntax.Parse(expressions[i], syntax.Perl)
		if err != nil {
			t.fail("patterns", "'%s' is not an RE2 regex: %v", expression, explainRegexError(expression, err))
			return
		}
		if parsed.Op == syntax.OpLiteral && parsed.Flags&syntax.FoldCase == 0 {
			literals = append(literals, string(parsed.Rune))
		}
	}
	r.Lists, r.ListInfo = nil, nil
	if len(literals) == len(expressions) {
		r.Patterns = literals
		return
	}
	r.Patterns = nil
	r.Regex = expressions[0]
	if len(expressions) > 1 {
		r.Regex = "(?:" + strings.Join(expressions, ")|(?:") + ")"
	}
	if r.Flags.WholeLine {
		r.Regex = "^(?:" + r.Regex + ")$"
	}
	if r.IgnoreCase {
		r.Regex = "(?i)" + r.Regex
	}
}

// withRE2WordMarks replaces grep's \< and \>, which RE2 would take for < and >.
func withRE2WordMarks(expression string) string {
	if !strings.Contains(expression, `\`) {
		return expression
	}
	return strings.NewReplacer(`\\`, `\\`, `\<`, `\b`, `\>`, `\b`).Replace(expression)
}
