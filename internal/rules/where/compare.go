package where

import "bytes"

// equal reports whether two values are the same. If they cannot be compared, ok is
// false, and then neither == nor != holds.
func equal(a, b *Value) (same, ok bool) {
	switch {
	case a.kind == missing || b.kind == missing:
		return false, false
	case a.kind == numeric || b.kind == numeric:
		sign, ok := compareNumbers(a, b)
		return sign == 0, ok
	case a.kind == null || b.kind == null:
		return a.kind == b.kind, true
	case a.kind == boolean || b.kind == boolean:
		x, xOK := a.asBool()
		y, yOK := b.asBool()
		return x == y, xOK && yOK
	default:
		return bytes.Equal(a.text, b.text), a.kind == text && b.kind == text
	}
}

// equalFields is equal for two fields. Those are also the same if they spell one number.
func equalFields(a, b *Value) (same, ok bool) {
	x, xOK := a.asNumber()
	y, yOK := b.asNumber()
	if xOK && yOK && x.isPrecise() && y.isPrecise() {
		return x.compare(y) == 0, true
	}
	return equal(a, b)
}

func compareNumbers(a, b *Value) (sign int, ok bool) {
	x, xOK := a.asNumber()
	y, yOK := b.asNumber()
	return x.compare(y), xOK && yOK
}

// order compares two numbers as numbers, and two other texts byte by byte.
func order(a, b *Value) (sign int, ok bool) {
	x, xOK := a.asNumber()
	y, yOK := b.asNumber()
	if xOK || yOK {
		return x.compare(y), xOK && yOK
	}
	return bytes.Compare(a.text, b.text), a.kind == text && b.kind == text
}

// A relation says whether it holds between two values. If they cannot be compared,
// ok is false, and then its negation does not hold either.
type relation func(a, b *Value) (holds, ok bool)

func ordered(accepts func(sign int) bool) relation {
	return func(a, b *Value) (holds, ok bool) {
		sign, ok := order(a, b)
		return accepts(sign), ok
	}
}

func ofTexts(has func(whole, part []byte) bool) relation {
	return func(a, b *Value) (holds, ok bool) { return has(a.text, b.text), a.kind == text && b.kind == text }
}

// among is the relation "in". It is false only if a differs from every item.
func among(a, b *Value) (holds, ok bool) {
	ok = a.kind != missing && b.kind == list
	for i := range b.items {
		same, canCompare := equal(a, &b.items[i])
		if same && canCompare {
			return true, true
		}
		ok = ok && canCompare
	}
	return false, ok
}

// relationOf returns nil for an operator that is not one of the plain comparisons.
func relationOf(operator string) relation {
	switch operator {
	case "==", "!=":
		return equal
	case "<":
		return ordered(func(sign int) bool { return sign < 0 })
	case "<=":
		return ordered(func(sign int) bool { return sign <= 0 })
	case ">":
		return ordered(func(sign int) bool { return sign > 0 })
	case ">=":
		return ordered(func(sign int) bool { return sign >= 0 })
	case "contains":
		return ofTexts(bytes.Contains)
	case "startsWith":
		return ofTexts(bytes.HasPrefix)
	case "endsWith":
		return ofTexts(bytes.HasSuffix)
	default:
		return nil
	}
}
