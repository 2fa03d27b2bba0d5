package condition

import (
	"maps"
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/rules/where"
)

// Evidence is what a tree has seen of one record. Its zero value has seen nothing.
type Evidence struct {
	// Captured is the text in which the regex matched. It is nil unless that
	// happened in the latest window.
	Captured *parse.Text
	// seen is the view of Captured that regex ran on. captures holds the bounds of
	// its groups there, and is nil until one is asked for.
	seen     *parse.View
	regex    *regex
	captures []int

	regexMatched bool
	// literals says which of the tree's literals have occurred.
	literals []bool
	// literalsSearched is set once the latest window has been searched for them.
	literalsSearched bool

	// values are those of the where's fields in the latest window.
	values []where.Value
	// kept holds those that the windows so far have shown, by name.
	kept map[string]where.Value
	// Learned says that the latest window has added to them.
	Learned bool
}

// Reset forgets the record, and keeps the memory for the next one.
func (e *Evidence) Reset() { *e = Evidence{literals: e.literals[:0], values: e.values[:0]} }

// Clone returns evidence that can go on by itself.
func (e *Evidence) Clone() Evidence {
	return Evidence{regexMatched: e.regexMatched, literals: slices.Clone(e.literals), kept: maps.Clone(e.kept)}
}

// keep remembers a field's value for later windows.
func (e *Evidence) keep(name string, value where.Value) {
	if e.kept == nil {
		e.kept = map[string]where.Value{}
	}
	e.kept[name] = value.Clone()
	e.Learned = true
}

func (e *Evidence) startWindow(literals int) {
	e.Captured = nil
	e.Learned = false
	e.literalsSearched = false
	// The lengths differ for a new record, and if a reload has changed the rule.
	if len(e.literals) != literals {
		e.literals = slices.Grow(e.literals[:0], literals)[:literals]
		clear(e.literals)
	}
}

// group returns where a group of the regex stands in Captured.Data.
func (e *Evidence) group(i int) parse.Span { return e.seen.ToSource(e.seenGroup(i)) }

// seenGroup returns where a group of the regex stands in the view that it ran on.
func (e *Evidence) seenGroup(i int) parse.Span {
	if e.captures == nil {
		e.captures = e.regex.FindSubmatchIndex(e.seen.Data)
	}
	return parse.Span{Start: e.captures[2*i], End: e.captures[2*i+1]}
}
