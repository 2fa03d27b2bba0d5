package where

import (
	"bytes"
	"cmp"
	"math"
	"strconv"
)

// A Value is that of a field, or of a part of an expression. The zero Value is
// that of a missing field.
type Value struct {
	kind   kind
	text   []byte
	number number
	items  []Value
}

type kind uint8

const (
	missing kind = iota
	null
	// text is what a field holds. It may spell a number, true or false.
	text
	numeric
	list
	// anyKind is only for the compiler, which cannot know what a field will hold.
	anyKind
	// boolean is the kind of the constants true and false.
	boolean
)

// Text returns the value of a field that holds some text. It keeps the slice.
func Text(data []byte) Value { return Value{kind: text, text: data} }

// Null returns the value of JSON's null.
func Null() Value { return Value{kind: null} }

// List returns the value of an array with some items, or of an object with some keys.
func List(items []Value) Value { return Value{kind: list, items: items} }

// Missing reports whether the value is that of a field which the record lacks.
func (v *Value) Missing() bool { return v.kind == missing }

// Clone returns a value that shares no text with v.
func (v *Value) Clone() Value {
	clone := *v
	clone.text = bytes.Clone(v.text)
	return clone
}

func (v *Value) String() string {
	const maxShown = 60
	switch v.kind {
	case missing:
		return "missing"
	case null:
		return "null"
	case list:
		return "a list of " + strconv.Itoa(len(v.items))
	default:
		return strconv.Quote(string(v.text[:min(len(v.text), maxShown)]))
	}
}

func (v *Value) asNumber() (number, bool) {
	if v.kind == text {
		return parseNumber(v.text)
	}
	return v.number, v.kind == numeric
}

// asBool also takes Python's spellings, and those in upper case.
func (v *Value) asBool() (value, ok bool) {
	switch string(v.text) {
	case "true", "True", "TRUE":
		return true, true
	case "false", "False", "FALSE":
		return false, true
	default:
		return false, false
	}
}

// A number keeps an integer as such too, because a float would make long ids equal.
type number struct {
	float     float64
	integer   int64
	isInteger bool
}

func integer(n int64) number { return number{float: float64(n), integer: n, isInteger: true} }

// numberValue returns a missing value for the result of a division by zero, or of an overflow.
func numberValue(n number) Value {
	if math.IsNaN(n.float) || math.IsInf(n.float, 0) {
		return Value{}
	}
	return Value{kind: numeric, number: n}
}

func (n number) compare(other number) int {
	if n.isInteger && other.isInteger {
		return cmp.Compare(n.integer, other.integer)
	}
	return cmp.Compare(n.float, other.float)
}

// isPrecise reports whether no other integer is read as the same number.
func (n number) isPrecise() bool { return n.isInteger || math.Abs(n.float) < 1<<53 }

// parseNumber reads decimal numbers only, so that neither "inf" nor "0x1f" is one.
func parseNumber(data []byte) (number, bool) {
	const maxSize = 64
	if len(data) == 0 || len(data) > maxSize || string(data) == "-" {
		return number{}, false
	}
	isInteger := true
	for _, c := range data {
		switch {
		case c >= '0' && c <= '9', c == '-', c == '+':
		case c == '.', c == 'e', c == 'E':
			isInteger = false
		default:
			return number{}, false
		}
	}
	if isInteger {
		if n, err := strconv.ParseInt(string(data), 10, 64); err == nil {
			return integer(n), true
		}
	}
	f, err := strconv.ParseFloat(string(data), 64)
	return number{float: f}, err == nil
}
