package configs

import (
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
)

// maxRegexes bounds the time and memory of -E, which grow much faster than those of literals.
const maxRegexes = 2000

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
		expressions[i] = inRE2Spelling(expression)
		parsed, err := syntax.Parse(expressions[i], syntax.Perl)
		if err != nil {
			t.fail("patterns", "'%s' is not an RE2 regex: %v", expression, explainRegexError(expression, err))
			return
		}
		if strings.Contains(expression, `\Q`) { // Left open, it would swallow the next regex.
			expressions[i] = parsed.String()
		}
		if parsed.Op == syntax.OpLiteral && parsed.Flags&syntax.FoldCase == 0 {
			literals = append(literals, string(parsed.Rune))
		} else if len(expressions) > maxRegexes {
			t.fail("patterns", "-E takes up to %d regexes, and there are %d; if '%s' and the others are literal text, leave out -E",
				maxRegexes, len(expressions), expression)
			return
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

// regexToken matches a quoted text, a class in brackets, an escape, or a repeat with no minimum.
var regexToken = lazy.Regexp(`\\Q.*?(\\E|$)|\[\^?\]?(\[:\w+:\]|\\.|[^\]\\])*\]|\\.|\{,\d+\}`)

// inRE2Spelling replaces grep's \<, \> and {,n}, which RE2 would take for literal text.
func inRE2Spelling(expression string) string {
	if !strings.ContainsAny(expression, "<>{") {
		return expression
	}
	return regexToken().ReplaceAllStringFunc(expression, func(token string) string {
		switch {
		case token == `\<`, token == `\>`:
			return `\b`
		case token[0] == '{':
			return "{0" + token[1:]
		default:
			return token
		}
	})
}
