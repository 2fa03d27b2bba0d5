package condition

import (
	"regexp/syntax"
	"slices"
	"unicode/utf8"

	"github.com/logkarp/logkarp/matcher"
)

// RequiredLiterals returns patterns of which every match of a valid regex
// contains at least one, or nil if it can find none.
func RequiredLiterals(expression string) []matcher.Pattern {
	tree, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		return nil
	}
	return literalsOf(tree)
}

func literalsOf(re *syntax.Regexp) []matcher.Pattern {
	switch re.Op {
	case syntax.OpLiteral:
		runes := re.Rune[:min(len(re.Rune), matcher.MaxPatternSize/utf8.UTFMax)]
		if slices.Contains(runes, utf8.RuneError) {
			return nil // That character also matches any invalid byte.
		}
		return []matcher.Pattern{{Text: string(runes), IgnoreCase: re.Flags&syntax.FoldCase != 0}}
	case syntax.OpCapture, syntax.OpPlus:
		return literalsOf(re.Sub[0])
	case syntax.OpRepeat:
		if re.Min > 0 {
			return literalsOf(re.Sub[0])
		}
	case syntax.OpAlternate:
		var all []matcher.Pattern
		for _, sub := range re.Sub {
			literals := literalsOf(sub)
			if literals == nil {
				return nil
			}
			all = append(all, literals...)
		}
		return all
	case syntax.OpConcat:
		var best []matcher.Pattern
		for _, sub := range re.Sub {
			if literals := literalsOf(sub); shortest(literals) > shortest(best) {
				best = literals
			}
		}
		return best
	default:
	}
	return nil
}

// shortest measures how well literals filter.
func shortest(literals []matcher.Pattern) int {
	if len(literals) == 0 {
		return 0
	}
	return len(slices.MinFunc(literals, func(a, b matcher.Pattern) int { return len(a.Text) - len(b.Text) }).Text)
}
