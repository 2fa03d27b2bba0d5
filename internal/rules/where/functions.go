package where

import (
	"bytes"
	"math"
	"unicode"
	"unicode/utf8"
)

// A function takes one value. Its result is missing if it cannot be applied to that.
type function struct {
	result kind
	apply  func(*Value) Value
	// keepsText says that the result is a part of the argument, with folds in any case.
	keepsText, folds bool
}

// functionNames lists the cases of functionNamed for an error message.
const functionNames = "len, lower, upper, trim, abs, int and float"

func functionNamed(name string) (function, bool) {
	switch name {
	case "len":
		return function{result: numeric, apply: length}, true
	case "lower":
		return function{result: text, apply: ofText(changeCase(unicode.ToLower)), keepsText: true, folds: true}, true
	case "upper":
		return function{result: text, apply: ofText(changeCase(unicode.ToUpper)), keepsText: true, folds: true}, true
	case "trim":
		return function{result: text, apply: ofText(bytes.TrimSpace), keepsText: true}, true
	case "abs":
		return function{result: numeric, apply: ofNumber(math.Abs)}, true
	case "int":
		return function{result: numeric, apply: ofNumber(math.Trunc)}, true
	case "float":
		return function{result: numeric, apply: ofNumber(func(x float64) float64 { return x })}, true
	default:
		return function{}, false
	}
}

func length(v *Value) Value {
	switch v.kind {
	case text:
		return numberValue(integer(int64(utf8.RuneCount(v.text))))
	case list:
		return numberValue(integer(int64(len(v.items))))
	default:
		return Value{}
	}
}

func ofText(change func([]byte) []byte) func(*Value) Value {
	return func(v *Value) Value {
		if v.kind != text {
			return Value{}
		}
		return Text(change(v.text))
	}
}

// changeCase leaves the few letters alone that would become ASCII, such as the
// Kelvin sign. The matcher does not take them for ASCII either.
func changeCase(change func(rune) rune) func([]byte) []byte {
	changeRune := func(r rune) rune {
		if changed := change(r); r < utf8.RuneSelf || changed >= utf8.RuneSelf {
			return changed
		}
		return r
	}
	return func(data []byte) []byte { return bytes.Map(changeRune, data) }
}

func ofNumber(change func(float64) float64) func(*Value) Value {
	return func(v *Value) Value {
		n, ok := v.asNumber()
		if !ok {
			return Value{}
		}
		if changed := change(n.float); changed != n.float {
			n = number{float: changed}
		}
		return numberValue(n)
	}
}

// coalesce is the operator ??.
func coalesce(a, b *Value) Value {
	if a.kind == missing || a.kind == null {
		return *b
	}
	return *a
}

func arithmetic(operator string) func(a, b *Value) Value {
	return func(a, b *Value) Value {
		x, xOK := a.asNumber()
		y, yOK := b.asNumber()
		if !xOK || !yOK {
			return Value{}
		}
		return numberValue(calculate(operator, x, y))
	}
}

// calculate keeps sums, differences and remainders of integers exact, as those of
// stamps in nanoseconds have to be.
func calculate(operator string, x, y number) number {
	const safeBound = 1 << 62
	exact := x.isInteger && y.isInteger && math.Abs(x.float) < safeBound && math.Abs(y.float) < safeBound
	switch {
	case operator == "+" && exact:
		return integer(x.integer + y.integer)
	case operator == "-" && exact:
		return integer(x.integer - y.integer)
	case operator == "%" && exact && y.integer != 0:
		return integer(x.integer % y.integer)
	case operator == "+":
		return number{float: x.float + y.float}
	case operator == "-":
		return number{float: x.float - y.float}
	case operator == "*":
		return number{float: x.float * y.float}
	case operator == "/":
		return number{float: x.float / y.float}
	case operator == "%":
		return number{float: math.Mod(x.float, y.float)}
	default:
		return number{float: math.Pow(x.float, y.float)}
	}
}
