package parse

import (
	"bytes"
	"iter"
)

// A Span is the bytes [Start, End) of some text.
type Span struct{ Start, End int }

// Overlaps reports whether two spans have a byte in common.
func (s Span) Overlaps(other Span) bool { return s.Start < other.End && other.Start < s.End }

// Empty reports whether the span holds no byte.
func (s Span) Empty() bool { return s.Start >= s.End }

// Of returns the span's bytes of a text.
func (s Span) Of(text []byte) []byte { return text[s.Start:s.End] }

// Shifted returns the span moved to the right by so many bytes.
func (s Span) Shifted(by int) Span { return Span{s.Start + by, s.End + by} }

// Occurrences yields the places where text has part. They do not overlap.
func Occurrences(text, part []byte) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		for from := 0; len(part) > 0; {
			n := bytes.Index(text[from:], part)
			if n < 0 || !yield(Span{from + n, from + n + len(part)}) {
				return
			}
			from += n + len(part)
		}
	}
}
