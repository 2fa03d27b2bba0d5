package client

import (
	"bytes"
	"regexp/syntax"
	"slices"
)

type textTest func(text []byte) bool

// literalTest returns a test of whether a text has the literals that a regex cannot
// match without. It takes no account of their order.
func literalTest(source string) textTest {
	tree, err := syntax.Parse(source, syntax.Perl)
	if err != nil {
		return anyText
	}
	return literalTestOf(tree)
}

func anyText([]byte) bool { return true }

func literalTestOf(tree *syntax.Regexp) textTest {
	var parts []textTest
	for _, part := range tree.Sub {
		parts = append(parts, literalTestOf(part))
	}
	switch {
	case tree.Op == syntax.OpLiteral && tree.Flags&syntax.FoldCase == 0:
		literal := []byte(string(tree.Rune))
		return func(text []byte) bool { return bytes.Contains(text, literal) }
	case tree.Op == syntax.OpConcat, tree.Op == syntax.OpCapture:
		return func(text []byte) bool {
			return !slices.ContainsFunc(parts, func(holds textTest) bool { return !holds(text) })
		}
	case tree.Op == syntax.OpAlternate:
		return func(text []byte) bool {
			return slices.ContainsFunc(parts, func(holds textTest) bool { return holds(text) })
		}
	default:
		return anyText
	}
}
