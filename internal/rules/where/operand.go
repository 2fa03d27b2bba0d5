package where

import (
	"slices"
	"strconv"

	"github.com/expr-lang/expr/ast"
)

// An operand is a part of an expression that has a value.
type operand struct {
	// kind is what its value will be, unless that is missing.
	kind kind
	// It is a constant, a function of its arguments, or else a field.
	constant  *Value
	function  func(a, b *Value) Value
	arguments []*operand
	// field is the index of the field that holds the operand's text, or noField.
	// With folded, the text may be in another case there.
	field  int
	folded bool
}

const noField = -1

func constant(v Value) *operand { return &operand{kind: v.kind, constant: &v, field: noField} }

// evaluate returns a value that must not be changed.
func (o *operand) evaluate(values []Value) *Value {
	switch {
	case o.constant != nil:
		return o.constant
	case o.function == nil:
		return &values[o.field]
	case len(o.arguments) == 1:
		return new(o.function(o.arguments[0].evaluate(values), nil))
	default:
		return new(o.function(o.arguments[0].evaluate(values), o.arguments[1].evaluate(values)))
	}
}

func (k kind) noun() string {
	switch k {
	case text:
		return "text"
	case numeric:
		return "a number"
	case list:
		return "a list"
	case boolean:
		return "true or false"
	default:
		return "nil"
	}
}

func (c *compiler) operand(node ast.Node) (*operand, error) {
	if name, ok := fieldName(node); ok {
		return c.field(name), nil
	}
	switch n := node.(type) {
	case *ast.StringNode:
		return constant(Text([]byte(n.Value))), nil
	case *ast.IntegerNode:
		return constant(numberValue(integer(int64(n.Value)))), nil
	case *ast.FloatNode:
		return constant(numberValue(number{float: n.Value})), nil
	case *ast.BoolNode:
		return constant(boolValue(n.Value)), nil
	case *ast.NilNode:
		return constant(Null()), nil
	case *ast.IdentifierNode:
		if n.Value == "null" {
			return constant(Null()), nil
		}
	case *ast.ArrayNode:
		return c.constantList(n.Nodes...)
	case *ast.UnaryNode:
		return c.unary(n)
	case *ast.BinaryNode:
		return c.binary(n)
	case *ast.BuiltinNode:
		return c.call(n, n.Name, n.Arguments)
	case *ast.CallNode:
		name, _ := fieldName(n.Callee)
		return c.call(n, name, n.Arguments)
	}
	return nil, c.errorIn(node, "this part of expr's language is not supported: use fields, comparisons and arithmetic")
}

// fieldName returns the dotted name that a node such as a.b, a[0] or $env["a-b"] stands for.
func fieldName(node ast.Node) (string, bool) {
	const allFields = "$env"
	switch n := node.(type) {
	case *ast.IdentifierNode:
		return n.Value, n.Value != allFields && n.Value != "null"
	case *ast.ChainNode:
		return fieldName(n.Node)
	case *ast.MemberNode:
		key, isKey := keyOf(n.Property)
		outer, isField := fieldName(n.Node)
		if outer == allFields {
			return key, isKey
		}
		return outer + "." + key, isKey && isField
	default:
		return "", false
	}
}

func keyOf(property ast.Node) (string, bool) {
	switch n := property.(type) {
	case *ast.StringNode:
		return n.Value, n.Value != ""
	case *ast.IntegerNode:
		return strconv.Itoa(n.Value), true
	default:
		return "", false
	}
}

func (c *compiler) field(name string) *operand {
	if !slices.Contains(c.names, name) {
		c.names = append(c.names, name)
	}
	return &operand{kind: anyKind, field: slices.Index(c.names, name)}
}

func (c *compiler) constantList(nodes ...ast.Node) (*operand, error) {
	items := make([]Value, len(nodes))
	for i, node := range nodes {
		item, err := c.operand(node)
		if err != nil {
			return nil, err
		}
		if item.constant == nil || item.kind == list {
			return nil, c.errorIn(node, `a list or a range holds only numbers and text in quotes, like [404, "GET"]`)
		}
		items[i] = *item.constant
	}
	return constant(List(items)), nil
}

func (c *compiler) unary(n *ast.UnaryNode) (*operand, error) {
	if isNegation(n) {
		return nil, c.errorIn(n, "%q applies only to the word after it: put the comparison in parentheses", n.Operator)
	}
	return c.apply(n, numeric, arithmetic(n.Operator), new(ast.IntegerNode), n.Node)
}

func (c *compiler) binary(n *ast.BinaryNode) (*operand, error) {
	switch n.Operator {
	case "??":
		return c.apply(n, anyKind, coalesce, n.Left, n.Right)
	case "+", "-", "*", "/", "%", "**", "^":
		if c.isDashInName(n) {
			return nil, c.errorIn(n, `write a field with a dash in its name as $env["user-agent"], and a subtraction with spaces`)
		}
		return c.apply(n, numeric, arithmetic(n.Operator), n.Left, n.Right)
	case "..":
		return nil, c.errorIn(n, `a range can stand only after "in"`)
	default:
		return nil, c.errorIn(n, `a condition cannot be used as a value: join conditions with "&&" or "||"`)
	}
}

// isDashInName recognises content-length, which the parser takes for a subtraction.
func (c *compiler) isDashInName(n *ast.BinaryNode) bool {
	_, leftIsField := fieldName(n.Left)
	_, rightIsField := fieldName(n.Right)
	at := n.Location()
	return n.Operator == "-" && leftIsField && rightIsField && c.source[at.From-1] != ' ' && c.source[at.To] != ' '
}

func (c *compiler) call(node ast.Node, name string, arguments []ast.Node) (*operand, error) {
	f, known := functionNamed(name)
	if !known {
		return nil, c.errorIn(node, "the function %q is not supported: there are %s", name, functionNames)
	}
	if len(arguments) != 1 {
		return nil, c.errorIn(node, "%s takes one argument", name)
	}
	o, err := c.apply(node, f.result, func(a, _ *Value) Value { return f.apply(a) }, arguments...)
	if err == nil && f.keepsText && o.constant == nil {
		o.field = o.arguments[0].field
		o.folded = f.folds || o.arguments[0].folded
	}
	return o, err
}

// apply compiles a function of some operands. If they are constants, so is the result.
func (c *compiler) apply(node ast.Node, result kind, function func(a, b *Value) Value, nodes ...ast.Node) (*operand, error) {
	o := &operand{kind: result, function: function, field: noField}
	// The trial is the function of its constants, with 1 in place of all that is not known yet.
	trial := operand{function: function}
	isConstant := true
	for _, argumentNode := range nodes {
		argument, err := c.operand(argumentNode)
		if err != nil {
			return nil, err
		}
		o.arguments = append(o.arguments, argument)
		if argument.constant == nil {
			isConstant = false
			argument = constant(Text([]byte("1")))
		}
		trial.arguments = append(trial.arguments, argument)
	}
	value := trial.evaluate(nil)
	switch {
	case value.Missing():
		return nil, c.errorIn(node, "this never has a value: it divides by zero, or mixes up text and numbers")
	case isConstant:
		return constant(*value), nil
	default:
		return o, nil
	}
}
