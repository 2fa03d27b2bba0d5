// Package regexstart tells what a regex might still make of a text whose end has
// not been written yet. Its functions take expressions that are known to be valid.
package regexstart

import (
	"regexp"
	"regexp/syntax"
	"slices"
)

func parse(expression string) *syntax.Regexp {
	tree, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		panic(err)
	}
	return tree
}

// LooksAhead reports whether a match can depend on the character after it.
func LooksAhead(expression string) bool { return looksAhead(parse(expression)) }

func looksAhead(re *syntax.Regexp) bool {
	switch re.Op {
	case syntax.OpEndLine, syntax.OpEndText, syntax.OpWordBoundary, syntax.OpNoWordBoundary:
		return true
	default:
		return slices.ContainsFunc(re.Sub, looksAhead)
	}
}

// Compile returns a regex that matches the end of a text if that is the start,
// or the whole, of a match of expression. It has the same groups.
func Compile(expression string) *regexp.Regexp {
	starts, err := regexp.Compile(`(?:` + orEndOfText(parse(expression)).String() + `)\z`)
	if err != nil { // It has grown too large, so any text is taken for such a start.
		return regexp.MustCompile(`(?s).*\z`)
	}
	return starts
}

// orEndOfText lets the end of the text stand in for each step of a regex.
func orEndOfText(re *syntax.Regexp) *syntax.Regexp {
	if re.Op == syntax.OpLiteral && len(re.Rune) > 1 {
		characters := &syntax.Regexp{Op: syntax.OpConcat}
		for _, char := range re.Rune {
			characters.Sub = append(characters.Sub, &syntax.Regexp{Op: syntax.OpLiteral, Flags: re.Flags, Rune: []rune{char}})
		}
		re = characters
	}
	if len(re.Sub) == 0 {
		return &syntax.Regexp{Op: syntax.OpAlternate, Sub: []*syntax.Regexp{re, {Op: syntax.OpEndText}}}
	}
	for i, sub := range re.Sub {
		re.Sub[i] = orEndOfText(sub)
	}
	return re
}
