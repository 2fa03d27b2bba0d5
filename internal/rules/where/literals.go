package where

import (
	"fmt"
	"slices"

	"github.com/logkarp/logkarp/internal/rules/literal"
	"github.com/logkarp/logkarp/matcher"
)

// A Need is what an expression cannot hold without: one of the literals is in one
// of the fields. There is no such thing if it has no literals.
type Need struct {
	Literals []matcher.Pattern
	Fields   []string
}

// A Layout is what is known about how records spell their fields.
type Layout struct {
	// Code names a field that is always three digits, or else no number at all, and
	// BeforeCode is the text that stands before it. Both may be empty. Any other
	// number gives no literal, since 404 may be spelled 4.04e2.
	Code, BeforeCode string
	// Outside names fields that are mostly not a part of the line. Their literals
	// are used only if there are no others.
	Outside []string
}

// Need returns the need whose literals filter best.
func (e *Expr) Need(layout Layout) Need { return e.needOf(e.root, &layout) }

func (e *Expr) needOf(t *test, layout *Layout) Need {
	if code := slices.Index(e.names, layout.Code); code >= 0 && t.usesOnly(code) {
		if need := e.needOfCode(t, code, layout); need.Literals != nil {
			return need
		}
	}
	switch t.join {
	case and:
		a, b := e.needOf(t.parts[0], layout), e.needOf(t.parts[1], layout)
		if layout.strength(b) > layout.strength(a) {
			return b
		}
		return a
	case or:
		a, b := e.needOf(t.parts[0], layout), e.needOf(t.parts[1], layout)
		if a.Literals != nil && b.Literals != nil {
			return Need{Literals: slices.Concat(a.Literals, b.Literals), Fields: slices.Concat(a.Fields, b.Fields)}
		}
	default:
		if t.literals != nil {
			return Need{Literals: t.literals, Fields: []string{e.names[t.subject.field]}}
		}
	}
	return Need{}
}

func (l *Layout) strength(need Need) int {
	strength := literal.Strength(need.Literals)
	if slices.ContainsFunc(need.Fields, func(name string) bool { return slices.Contains(l.Outside, name) }) {
		return min(strength, 2) // This is the strength of a weak literal.
	}
	return strength
}

// needOfCode tries every code on a test that uses no other field.
func (e *Expr) needOfCode(t *test, code int, layout *Layout) Need {
	values := make([]Value, len(e.names))
	for _, noCode := range []Value{{}, Text([]byte("-"))} {
		values[code] = noCode
		if t.holds(values) {
			return Need{}
		}
	}
	var holds [1000]bool
	for n := range holds {
		values[code] = Text(fmt.Appendf(nil, "%03d", n))
		holds[n] = t.holds(values)
	}
	return Need{Literals: appendPrefixes(nil, layout.BeforeCode, holds[:]), Fields: []string{layout.Code}}
}

// appendPrefixes appends the shortest literals that cover the codes which hold.
// All of those codes start with prefix.
func appendPrefixes(literals []matcher.Pattern, prefix string, holds []bool) []matcher.Pattern {
	switch {
	case !slices.Contains(holds, true):
		return literals
	case !slices.Contains(holds, false):
		return append(literals, matcher.Pattern{Text: prefix})
	}
	size := len(holds) / 10
	for digit := range 10 {
		literals = appendPrefixes(literals, fmt.Sprint(prefix, digit), holds[digit*size:][:size])
	}
	return literals
}

func (t *test) usesOnly(field int) bool {
	if t.relation != nil {
		return t.left.usesOnly(field) && t.right.usesOnly(field)
	}
	return !slices.ContainsFunc(t.parts, func(part *test) bool { return !part.usesOnly(field) })
}

func (o *operand) usesOnly(field int) bool {
	if o.function == nil {
		return o.constant != nil || o.field == field
	}
	return !slices.ContainsFunc(o.arguments, func(argument *operand) bool { return !argument.usesOnly(field) })
}

// literalsToEqual returns what the operand's field holds if the operand equals a
// constant. That may be nil.
func (o *operand) literalsToEqual(v *Value) []matcher.Pattern {
	if v != nil && v.kind == boolean {
		return o.inField(literal.OfText(string(v.text), true))
	}
	return o.literalsToHold(v)
}

// literalsToHold does the same for an operand that contains a constant.
func (o *operand) literalsToHold(v *Value) []matcher.Pattern {
	if v == nil || v.kind != text {
		return nil
	}
	return o.inField(literal.OfText(string(v.text), false))
}

// inField turns literals of the operand into those of its field.
func (o *operand) inField(literals []matcher.Pattern) []matcher.Pattern {
	if o.field == noField {
		return nil
	}
	for i := range literals {
		literals[i].IgnoreCase = literals[i].IgnoreCase || o.folded
	}
	return literals
}
