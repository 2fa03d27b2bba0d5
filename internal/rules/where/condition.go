package where

import (
	"regexp"
	"slices"
	"strconv"

	"github.com/expr-lang/expr/ast"

	"github.com/logkarp/logkarp/internal/dfa"
	"github.com/logkarp/logkarp/internal/rules/literal"
	"github.com/logkarp/logkarp/matcher"
)

// A compiler turns the parser's tree into tests and operands.
type compiler struct {
	source       []rune
	names, flags []string
}

// A test is a part of an expression that is true or false. It is a comparison of
// two operands if it has a relation, and otherwise joins other tests.
type test struct {
	join  join
	parts []*test

	relation    relation
	left, right *operand
	negated     bool
	// literals has a text that the field subject holds if the comparison is true.
	literals []matcher.Pattern
	subject  *operand
}

type join uint8

const (
	and join = iota + 1
	or
	not
)

func (t *test) holds(values []Value) bool {
	switch t.join {
	case and:
		return t.parts[0].holds(values) && t.parts[1].holds(values)
	case or:
		return t.parts[0].holds(values) || t.parts[1].holds(values)
	case not:
		return !t.parts[0].holds(values)
	default:
		holds, ok := t.relation(t.left.evaluate(values), t.right.evaluate(values))
		return ok && holds != t.negated
	}
}

func (c *compiler) errorIn(node ast.Node, format string, args ...any) error {
	return c.errorAt(node.Location().From, format, args...)
}

func (c *compiler) test(node ast.Node) (*test, error) {
	switch n := node.(type) {
	case *ast.UnaryNode:
		if isNegation(n) {
			return c.negation(n)
		}
	case *ast.BinaryNode:
		switch {
		case n.Operator == "&&" || n.Operator == "and":
			return c.joined(and, n.Left, n.Right)
		case n.Operator == "||" || n.Operator == "or":
			return c.joined(or, n.Left, n.Right)
		case isComparison(n.Operator):
			return c.comparison(n, n.Operator == "!=")
		}
	}
	return c.flag(node, true)
}

func isNegation(n *ast.UnaryNode) bool { return n.Operator == "!" || n.Operator == "not" }

func isComparison(operator string) bool {
	return relationOf(operator) != nil || operator == "in" || operator == "matches"
}

func (c *compiler) joined(by join, nodes ...ast.Node) (*test, error) {
	t := &test{join: by}
	for _, node := range nodes {
		part, err := c.test(node)
		if err != nil {
			return nil, err
		}
		t.parts = append(t.parts, part)
	}
	return t, nil
}

// negation keeps "a not in b" and "!flag" comparisons, which a missing field makes false.
func (c *compiler) negation(n *ast.UnaryNode) (*test, error) {
	// Only its place tells the "not" of "not in" from one before parentheses.
	if inner, ok := n.Node.(*ast.BinaryNode); ok && inner.Location() == n.Location() {
		return c.comparison(inner, true)
	}
	if _, isField := fieldName(n.Node); isField {
		return c.flag(n.Node, false)
	}
	return c.joined(not, n.Node)
}

// flag compiles an operand that stands where a condition has to.
func (c *compiler) flag(node ast.Node, want bool) (*test, error) {
	o, err := c.operand(node)
	if err != nil {
		return nil, err
	}
	if o.kind != anyKind && o.kind != boolean {
		return nil, c.errorIn(node, "this is %s, and not a condition that is true or false: compare it with something", o.kind.noun())
	}
	if o.field != noField && !slices.Contains(c.flags, c.names[o.field]) {
		c.flags = append(c.flags, c.names[o.field])
	}
	t := &test{relation: equal, left: o, right: constant(boolValue(want)), subject: o}
	t.literals = o.literalsToEqual(t.right.constant)
	return t, nil
}

func boolValue(b bool) Value { return Value{kind: boolean, text: []byte(strconv.FormatBool(b))} }

func (c *compiler) comparison(n *ast.BinaryNode, negated bool) (*test, error) {
	left, err := c.operand(n.Left)
	if err != nil {
		return nil, err
	}
	t := &test{left: left, negated: negated, subject: left, relation: relationOf(n.Operator)}
	if bounds, ok := n.Right.(*ast.BinaryNode); ok && n.Operator == "in" && bounds.Operator == ".." {
		return t, c.inRange(t, n, bounds)
	}
	t.right, err = c.operand(n.Right)
	if err != nil {
		return nil, err
	}
	switch n.Operator {
	case "==", "!=":
		err = c.equality(t, n)
	case "in":
		err = c.membership(t, n)
	case "matches":
		err = c.regexMatch(t, n)
	case "contains", "startsWith", "endsWith":
		err = c.needKinds(n, t, text)
		t.literals = left.literalsToHold(t.right.constant)
	default:
		err = c.needKinds(n, t, text, numeric)
	}
	if negated {
		t.literals = nil
	}
	return t, err
}

// needKinds refuses a comparison whose operands can never be of the kinds that it takes.
func (c *compiler) needKinds(n *ast.BinaryNode, t *test, kinds ...kind) error {
	for _, o := range []*operand{t.left, t.right} {
		if o.kind != anyKind && !slices.Contains(kinds, o.kind) {
			return c.errorIn(n, "%q cannot be applied to %s", n.Operator, o.kind.noun())
		}
	}
	return nil
}

func (c *compiler) equality(t *test, n *ast.BinaryNode) error {
	if t.left.constant != nil {
		t.left, t.right = t.right, t.left
	}
	if t.right.constant == nil {
		t.relation = equalFields
	}
	t.subject = t.left
	t.literals = t.left.literalsToEqual(t.right.constant)
	return c.needKinds(n, t, text, numeric, boolean, null)
}

func (c *compiler) membership(t *test, n *ast.BinaryNode) error {
	t.relation = among
	switch {
	case t.left.kind == list || t.right.kind != list && t.right.kind != anyKind:
		return c.errorIn(n, `"in" needs a value before it, and a list like [1, 2] or a range like 1..9 after it`)
	case t.right.constant == nil:
		return nil
	}
	for i := range t.right.constant.items {
		literals := t.left.literalsToEqual(&t.right.constant.items[i])
		if literals == nil {
			t.literals = nil
			break
		}
		t.literals = append(t.literals, literals...)
	}
	return nil
}

// inRange takes in the fractions between the bounds too.
func (c *compiler) inRange(t *test, n, bounds *ast.BinaryNode) error {
	both, err := c.constantList(bounds.Left, bounds.Right)
	if err != nil {
		return err
	}
	low, high := &both.constant.items[0], &both.constant.items[1]
	if low.kind != numeric || high.kind != numeric || low.number.compare(high.number) > 0 {
		return c.errorIn(bounds, "a range goes from a number up to another, like 500..599")
	}
	t.right = constant(*low)
	t.relation = func(a, _ *Value) (holds, ok bool) {
		x, ok := a.asNumber()
		return x.compare(low.number) >= 0 && x.compare(high.number) <= 0, ok
	}
	return c.needKinds(n, t, text, numeric)
}

func (c *compiler) regexMatch(t *test, n *ast.BinaryNode) error {
	if t.right.constant == nil || t.right.kind != text {
		return c.errorIn(n.Right, `"matches" needs a regex in quotes`)
	}
	re, err := regexp.Compile(string(t.right.constant.text))
	if err != nil {
		return c.errorIn(n.Right, "%v", err)
	}
	automaton := dfa.New(re)
	t.relation = func(a, _ *Value) (holds, ok bool) { return automaton.Match(a.text), a.kind == text }
	t.literals = t.left.inField(literal.OfRegex(re.String()))
	return c.needKinds(n, t, text)
}
