package condition

import (
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
)

// Evidence is what a tree has seen of one record. Its zero value has seen nothing.
type Evidence struct {
	// Captured is the text in which the regex matched. It is nil unless that
	// happened in the latest window.
	Captured *parse.Text
	// seen is the view of Captured that the regex ran on, and captures holds the
	// bounds of its groups there.
	seen     *parse.View
	captures []int

	regexMatched bool
	// literals says which of the tree's literals have occurred.
	literals []bool
	// literalsSearched is set once the latest window has been searched for them.
	literalsSearched bool
}

// Reset forgets the record, and keeps the memory for the next one.
func (e *Evidence) Reset() { *e = Evidence{literals: e.literals[:0]} }

// Clone returns evidence that can go on by itself.
func (e *Evidence) Clone() Evidence {
	return Evidence{regexMatched: e.regexMatched, literals: slices.Clone(e.literals)}
}

func (e *Evidence) startWindow(literals int) {
	e.Captured = nil
	e.literalsSearched = false
	// The lengths differ for a new record, and if a reload has changed the rule.
	if len(e.literals) != literals {
		e.literals = slices.Grow(e.literals[:0], literals)[:literals]
		clear(e.literals)
	}
}

// group returns where a group of the regex stands in Captured.Data.
func (e *Evidence) group(i int) parse.Span {
	return e.seen.ToSource(parse.Span{Start: e.captures[2*i], End: e.captures[2*i+1]})
}
