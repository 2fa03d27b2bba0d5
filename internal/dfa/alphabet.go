package dfa

import (
	"regexp/syntax"
	"slices"
	"unicode"
	"unicode/utf8"
)

// A column is the place of a transition in a state's row. Characters that the regex
// cannot tell apart are a class, and share a column.
type column = uint8

// These columns stand for no class.
const (
	// multibyte is for each byte beyond ASCII. Its character has to be decoded.
	multibyte column = iota
	// endOfText says whether the regex matches if the text ends here.
	endOfText
	// lineFeed and carriageReturn are for those bytes in a run of lines.
	lineFeed
	carriageReturn
	firstClass

	maxColumns = 256
)

// An alphabet divides all characters into classes.
type alphabet struct {
	// ofByte has the column of each byte of a text, and ofLineByte that in a run of lines.
	ofByte, ofLineByte [256]column
	// The characters from starts[i] up to the next start have the column ofRange[i].
	starts  []rune
	ofRange []column
	// samples has a character of each class, by its column.
	samples []rune
}

// newAlphabet returns false if there are too many classes.
func newAlphabet(prog *syntax.Prog) (a alphabet, ok bool) {
	sets := characterSets(prog)
	a.starts = rangeStarts(sets)
	a.ofRange = make([]column, len(a.starts))
	for _, set := range sets {
		if !a.split(set) {
			return a, false
		}
	}
	for c := range rune(utf8.RuneSelf) {
		a.ofByte[c] = a.ofRune(c)
	}
	a.ofLineByte = a.ofByte
	a.ofLineByte['\n'] = lineFeed
	a.ofLineByte['\r'] = carriageReturn
	return a, true
}

// A characterSet holds pairs of a first and a last character, as in [syntax.Inst].
type characterSet []rune

// characterSets returns each set that the program tests for, once.
func characterSets(prog *syntax.Prog) []characterSet {
	// The assertions ^, $ and \b look at these.
	sets := []characterSet{{'\n', '\n'}, {'0', '9', 'A', 'Z', '_', '_', 'a', 'z'}}
	for _, inst := range prog.Inst {
		if len(inst.Rune) > 0 {
			sets = append(sets, setOf(inst))
		}
	}
	slices.SortFunc(sets, slices.Compare)
	return slices.CompactFunc(sets, slices.Equal)
}

func setOf(inst syntax.Inst) characterSet {
	if len(inst.Rune) > 1 {
		return inst.Rune
	}
	first := inst.Rune[0]
	set := characterSet{first, first}
	if syntax.Flags(inst.Arg)&syntax.FoldCase != 0 {
		for other := unicode.SimpleFold(first); other != first; other = unicode.SimpleFold(other) {
			set = append(set, other, other)
		}
	}
	return set
}

// rangeStarts cuts the characters into ranges that lie wholly inside or outside of each set.
func rangeStarts(sets []characterSet) []rune {
	starts := []rune{0}
	for _, set := range sets {
		for i := 0; i < len(set); i += 2 {
			starts = append(starts, set[i], set[i+1]+1)
		}
	}
	slices.Sort(starts)
	return slices.Compact(starts)
}

// split divides each class into the part that is in a set, and the part that is not.
// It returns false if that makes too many.
func (a *alphabet) split(set characterSet) bool {
	inSet := make([]uint8, len(a.starts))
	for i := 0; i < len(set); i += 2 {
		for r := a.rangeOf(set[i]); r < len(a.starts) && a.starts[r] <= set[i+1]; r++ {
			inSet[r] = 1
		}
	}
	var renamed [maxColumns][2]column
	a.samples = append(a.samples[:0], make([]rune, firstClass)...)
	for r, old := range a.ofRange {
		part := &renamed[old][inSet[r]]
		if *part == 0 {
			if len(a.samples) == maxColumns {
				return false
			}
			*part = column(len(a.samples))
			a.samples = append(a.samples, a.starts[r])
		}
		a.ofRange[r] = *part
	}
	return true
}

func (a *alphabet) rangeOf(c rune) int {
	i, isStart := slices.BinarySearch(a.starts, c)
	if isStart {
		return i
	}
	return i - 1
}

func (a *alphabet) ofRune(c rune) column { return a.ofRange[a.rangeOf(c)] }

// width is the number of columns.
func (a *alphabet) width() int { return len(a.samples) }
