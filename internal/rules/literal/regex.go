package literal

import (
	"regexp/syntax"

	"github.com/logkarp/logkarp/matcher"
)

// OfRegex returns patterns of which every match of a valid regex
// contains at least one, or nil if it can find none.
func OfRegex(expression string) []matcher.Pattern {
	tree, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		return nil
	}
	return literalsOf(tree)
}

func literalsOf(re *syntax.Regexp) []matcher.Pattern {
	switch re.Op {
	case syntax.OpLiteral:
		return OfText(string(re.Rune), re.Flags&syntax.FoldCase != 0)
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
			if literals := literalsOf(sub); Strength(literals) > Strength(best) {
				best = literals
			}
		}
		return best
	default:
	}
	return nil
}
