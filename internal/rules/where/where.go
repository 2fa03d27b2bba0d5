// Package where compiles and evaluates a rule's where: a condition on the fields
// of a record.
//
// The syntax is that of expr-lang, whose parser it uses. The evaluation is its
// own, because a log's fields are text that may be missing: such a field makes a
// comparison false, and is never an error. There are no loops, so the time that an
// evaluation takes is bounded by the sizes of the expression and of the fields.
package where

import (
	"errors"
	"fmt"
	"strings"

	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

// An Expr is a compiled expression. It is safe for concurrent use.
type Expr struct {
	root  *test
	names []string
	flags []string
}

// Compile returns an [*Error] for an expression that is malformed, is no
// condition, or uses what is not supported.
func Compile(source string) (*Expr, error) {
	c := compiler{source: []rune(source)}
	tree, err := parser.Parse(source)
	if syntax, ok := errors.AsType[*file.Error](err); ok {
		return nil, c.syntaxError(syntax)
	}
	if err != nil {
		return nil, c.errorAt(0, "%v", err)
	}
	root, err := c.test(tree.Node)
	if err != nil {
		return nil, err
	}
	return &Expr{root: root, names: c.names, flags: c.flags}, nil
}

// Names returns the fields that the expression uses, each once.
func (e *Expr) Names() []string { return e.names }

// Flags returns the fields that stand as conditions by themselves, and so have to
// be true or false.
func (e *Expr) Flags() []string { return e.flags }

// Holds evaluates the expression. The values are those of its Names, in order.
func (e *Expr) Holds(values []Value) bool { return e.root.holds(values) }

// An Error says what is wrong with an expression, and where in it.
type Error struct {
	// Both count from 1, and Column counts characters.
	Line, Column int
	Message      string
}

func (e *Error) Error() string {
	if e.Line > 1 {
		return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, e.Message)
	}
	return fmt.Sprintf("column %d: %s", e.Column, e.Message)
}

// errorAt returns an error at the character with an index.
func (c *compiler) errorAt(index int, format string, args ...any) error {
	e := &Error{Line: 1, Column: 1, Message: fmt.Sprintf(format, args...)}
	for _, char := range c.source[:min(index, len(c.source))] {
		e.Column++
		if char == '\n' {
			e.Line++
			e.Column = 1
		}
	}
	return e
}

// syntaxError puts the usual mistakes into plainer words than the parser's.
func (c *compiler) syntaxError(e *file.Error) error {
	switch {
	case strings.HasSuffix(e.Message, `Operator("=")`):
		return c.errorAt(e.From, `"=" does not compare: write "=="`)
	case strings.HasSuffix(e.Message, "token EOF"):
		return c.errorAt(len(c.source), "the expression ends too early")
	case strings.Contains(e.Message, "char escape"):
		return c.errorAt(e.From, "%s: double the backslash, or put the text in `backticks`", e.Message)
	case strings.Contains(e.Message, "'@'"):
		return c.errorAt(e.From, `%s: write a field with such a name as $env["@name"]`, e.Message)
	default:
		return c.errorAt(e.From, "%s", e.Message)
	}
}
