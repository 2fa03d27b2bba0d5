package naming

import (
	"iter"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// StemOf returns a log's name without its folder and its extension.
func StemOf(log string) string {
	base := filepath.Base(log)
	if extension := filepath.Ext(base); extension != base {
		return strings.TrimSuffix(base, extension)
	}
	return base
}

// A nameRange is the bytes [from, to) of a file's name.
type nameRange struct{ from, to int }

// wordRuns yields each run of whole words of a name, any of which could be a
// log's stem. A number may follow letters at once, as in app1.log.
func wordRuns(name string) iter.Seq[nameRange] {
	isDigit := func(at int) bool { return name[at] >= '0' && name[at] <= '9' }
	return func(yield func(nameRange) bool) {
		for from := range len(name) {
			if from > 0 && !isSeparator(name[from-1]) {
				continue
			}
			for to := from + 1; to <= len(name); to++ {
				endsWord := to == len(name) || isSeparator(name[to]) || isDigit(to) && !isDigit(to-1)
				if endsWord && !yield(nameRange{from, to}) {
					return
				}
			}
		}
	}
}

func isSeparator(c byte) bool {
	return c < 0x80 && !unicode.IsLetter(rune(c)) && !unicode.IsDigit(rune(c))
}

// HasStem reports whether a file's name has the stem of a log in it.
func HasStem(name, log string) bool {
	stem := StemOf(log)
	if !strings.Contains(filepath.Base(name), stem) {
		return false
	}
	for possible := range PossibleStems(name) {
		if possible == stem {
			return true
		}
	}
	return false
}

// IsNamedAfter reports whether a file's name is that of the log, with nothing
// added but numbers, dates and the words for an old file.
func IsNamedAfter(name, log string) bool {
	if !HasStem(name, log) {
		return false
	}
	before, after, _ := strings.Cut(Uncompressed(filepath.Base(name)), StemOf(log))
	allowed := []string{strings.TrimPrefix(filepath.Ext(log), "."), "log", "txt", "old", "bak", "prev", "previous", "last"}
	words := strings.FieldsFunc(uuid().ReplaceAllString(before+"."+after, "0"), func(r rune) bool { return r < 0x80 && isSeparator(byte(r)) })
	// A word like node2 is more likely the name of another log.
	return !slices.ContainsFunc(words, func(word string) bool {
		return !isNumberOrDate(word) && !slices.Contains(allowed, strings.TrimRight(word, "0123456789"))
	})
}

// PossibleStems yields each part of a file's name that could be the stem of a log.
func PossibleStems(name string) iter.Seq[string] {
	base := filepath.Base(name)
	return func(yield func(string) bool) {
		for at := range wordRuns(base) {
			if !yield(base[at.from:at.to]) {
				return
			}
		}
	}
}
