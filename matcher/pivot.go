package matcher

import (
	"iter"
	"strings"
)

// In a list of domains, paths or mail addresses, nearly every pattern has the same
// punctuation mark: the pivot. If each window ends two bytes after that, the byte
// shuffle passes only the places where the text has the pivot, however many
// patterns there are.

const (
	// pivotTail is the pivot and the bytes after it, which end a window.
	pivotTail = 3
	// pivotMarks are the bytes that may be a pivot.
	pivotMarks = "./@\\_-:="
	// pivotSample is how many patterns are looked at to choose one.
	pivotSample = 1024
)

// pivotWindows yields the offset of each window of a size that suits a pivot.
func pivotWindows(text string, pivot byte, window int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for at := 0; at+window <= len(text); at++ {
			if text[at+window-pivotTail] == pivot && !yield(at) {
				return
			}
		}
	}
}

// pivotWindowSize returns the size of a pattern's widest window that suits a pivot, or 0.
func pivotWindowSize(text string, pivot byte) int {
	if pivot == 0 || len(text) < shuffleWidth {
		return 0
	}
	size := strings.LastIndexByte(text[:len(text)-pivotTail+1], pivot) + pivotTail
	if size < shuffleWidth {
		return 0
	}
	return min(size, maxWindow)
}

// choosePivot returns the mark that gives the most patterns a window of their own,
// or 0 if none gives nearly all of them one.
func choosePivot(patterns []Pattern, members []uint32) (pivot byte) {
	var sample []string
	for i := 0; i < len(members); i += len(members)/pivotSample + 1 {
		sample = append(sample, patterns[members[i]].Text)
	}
	most := len(sample) * 9 / 10
	for _, mark := range []byte(pivotMarks) {
		if served := countServed(sample, mark); served > most {
			pivot = mark
			most = served
		}
	}
	return pivot
}

// countServed counts the patterns that have a window at a pivot which hardly any other has.
func countServed(sample []string, pivot byte) (served int) {
	const fewUsers = 3
	// Only so many bytes of a pattern count, which bounds the work on long ones.
	const mostBytes = 256
	eachWindow := func(text string, use func(window string)) {
		text = text[:min(len(text), mostBytes)]
		if size := pivotWindowSize(text, pivot); size > 0 {
			for at := range pivotWindows(text, pivot, size) {
				use(text[at : at+size])
			}
		}
	}
	users := map[string]int{}
	for _, text := range sample {
		eachWindow(text, func(window string) { users[window]++ })
	}
	for _, text := range sample {
		hasOwn := false
		eachWindow(text, func(window string) { hasOwn = hasOwn || users[window] <= fewUsers })
		if hasOwn {
			served++
		}
	}
	return served
}

// newPivotPrefilter looks at the last bytes of the windows, and groups those by the
// byte after the pivot.
func newPivotPrefilter(b *bucket, patterns []Pattern, members []uint32, offsets []uint16) *prefilter {
	p := &prefilter{level: b.level, offset: b.window - shuffleWidth}
	for m, id := range members {
		end := patterns[id].Text[int(offsets[m])+p.offset:][:shuffleWidth]
		p.acceptAll(end, patterns[id].IgnoreCase, 1<<(end[shuffleWidth-2]%shuffleGroups))
	}
	return p.matchKernel()
}
