package parse

import (
	"bytes"
	"slices"

	"github.com/logkarp/logkarp/internal/ascii"
)

// wordAt skips the spaces at an offset, and returns what stands before the next space.
func wordAt(line []byte, at int) Span {
	for at < len(line) && line[at] == ' ' {
		at++
	}
	end := at
	for end < len(line) && line[end] != ' ' {
		end++
	}
	return Span{at, end}
}

// quotedAt returns what stands between the quote at an offset and the next one
// that is not escaped. If there is none, the span ends with the line.
func quotedAt(line []byte, at int) Span {
	start := at + 1
	for end := start; ; end++ {
		n := bytes.IndexByte(line[end:], '"')
		if n < 0 {
			return Span{start, len(line)}
		}
		end += n
		if !isEscaped(line[start:], end-start) {
			return Span{start, end}
		}
	}
}

// isEscaped reports whether an odd number of backslashes stands before an offset.
func isEscaped(text []byte, at int) bool {
	escaped := false
	for ; at > 0 && text[at-1] == '\\'; at-- {
		escaped = !escaped
	}
	return escaped
}

// isNumeral reports whether text is one or more digits.
func isNumeral(text []byte) bool {
	return len(text) > 0 && !slices.ContainsFunc(text, func(c byte) bool { return !ascii.IsDigit(c) })
}
