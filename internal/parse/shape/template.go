package shape

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/ascii"
)

// A template is a shape that is being written. It joins neighbouring variables
// into one, so that a date, an address or a list of any length is one mask.
type template struct {
	text []byte
}

func (t *template) full() bool { return len(t.text) >= maxTemplate }

func (t *template) add(literal string) { t.text = append(t.text, literal...) }

// addSpace adds one space for any run of them.
func (t *template) addSpace() {
	if n := len(t.text); n > 0 && t.text[n-1] != ' ' {
		t.text = append(t.text, ' ')
	}
}

// addVariable adds a mask, or lets the last one stand for this variable too.
func (t *template) addVariable() {
	if end, ok := t.variableBefore(len(t.text)); ok {
		t.text = t.text[:end]
		return
	}
	t.add(mask)
}

// addClosingBracket closes a bracket. One that follows a variable and holds no
// words is part of that variable, as in "2048 (2 KB)".
func (t *template) addClosingBracket(bracket byte) {
	inside, hasVariable := t.variableBefore(len(t.text))
	if hasVariable {
		inside = t.skipSeparatorsBack(inside - len(mask))
	}
	if inside > 0 && closerOf(t.text[inside-1]) == bracket {
		if end, ok := t.variableBefore(inside - 1); ok {
			t.text = t.text[:end]
			return
		}
		isEmptyList := !hasVariable && bracket == ']' && (inside == 1 || !ascii.IsLetter(t.text[inside-2]))
		if isEmptyList {
			t.add(mask)
		}
	}
	t.text = append(t.text, bracket)
}

// variableBefore skips the separators before an offset. It returns where they
// start, and whether a mask ends there.
func (t *template) variableBefore(offset int) (int, bool) {
	end := t.skipSeparatorsBack(offset)
	return end, bytes.HasSuffix(t.text[:end], []byte(mask))
}

func (t *template) skipSeparatorsBack(offset int) int {
	for offset > 0 && isSeparator(t.text[offset-1]) {
		offset--
	}
	return offset
}

// endsInVariable reports whether a mask comes last, but for a space.
func (t *template) endsInVariable() bool {
	return bytes.HasSuffix(bytes.TrimSuffix(t.text, []byte(" ")), []byte(mask))
}
