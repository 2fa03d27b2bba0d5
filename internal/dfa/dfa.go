// Package dfa decides whether a regex matches, with one table lookup for each byte.
//
// It gives the answers of package regexp, on invalid UTF-8 too, but knows nothing
// of groups or of where a match starts. The automaton is built lazily: a state is
// worked out when the text first leads to it, so a byte costs at most one pass over
// the regex's program. The states have a fixed budget of memory. A text that needs
// new ones all the time is left to package regexp.
package dfa

import (
	"regexp"
	"regexp/syntax"
	"sync"
)

// A Regexp is a compiled regex. It is safe for concurrent use.
type Regexp struct {
	standard *regexp.Regexp
	// machines holds values of *Machine for reuse. Those of a regex that is not
	// in use are collected.
	machines sync.Pool
}

// New returns the automaton of a regex from [regexp.Compile]. The work is put off
// until it is first used.
func New(standard *regexp.Regexp) *Regexp { return newWithBudget(standard, defaultBudget) }

func newWithBudget(standard *regexp.Regexp, budget int) *Regexp {
	re := &Regexp{standard: standard}
	compiled := sync.OnceValue(func() *program { return compile(standard.String()) })
	re.machines.New = func() any { return newMachine(re, compiled(), budget) }
	return re
}

// Match reports whether the regex matches anywhere in text.
func (re *Regexp) Match(text []byte) bool {
	m := re.Acquire()
	matched := m.Match(text)
	m.Release()
	return matched
}

// Acquire returns a machine for one goroutine, to be released after use. For many
// short texts, that is cheaper than [Regexp.Match].
func (re *Regexp) Acquire() *Machine { return re.machines.Get().(*Machine) }

// A program is what all machines of a regex share.
type program struct {
	*syntax.Prog
	alphabet
	// anchored says that a match can start only at the start of the text.
	anchored bool
}

// compile returns nil if the regex tells too many characters apart for a table.
func compile(expression string) *program {
	tree, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		return nil
	}
	prog, err := syntax.Compile(tree.Simplify())
	if err != nil {
		return nil
	}
	letters, ok := newAlphabet(prog)
	if !ok {
		return nil
	}
	const laterInText = syntax.EmptyBeginLine | syntax.EmptyEndLine | syntax.EmptyEndText | syntax.EmptyWordBoundary | syntax.EmptyNoWordBoundary
	var reach closure
	matches := reach.expand(prog, []uint32{uint32(prog.Start)}, laterInText)
	return &program{Prog: prog, alphabet: letters, anchored: !matches && len(reach.consuming) == 0}
}
