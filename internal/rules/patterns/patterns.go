// Package patterns finds the patterns of many rules in one pass, and says whose each is.
//
// Text, domains and digests all go through the matcher. A domain or a digest then
// has to stand by itself. Only addresses are found apart from that, because an
// entry may be a network, and one address has many spellings.
package patterns

import (
	"net/netip"
	"sort"
	"unicode/utf8"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/lists/address"
	"github.com/logkarp/logkarp/internal/lists/domain"
	"github.com/logkarp/logkarp/internal/rules/condition"
	"github.com/logkarp/logkarp/matcher"
)

// A Group is some patterns that have one owner, and are matched in one way.
type Group struct {
	// Match is empty for text. Otherwise, the entries are in their normal form.
	Match                 string
	IgnoreCase, WholeWord bool
	Lists                 [][]string
	// Literals are found too, but stand for no entry.
	Literals []matcher.Pattern
}

// An Entry is what a pattern stands for: Lists[List][Position] of a group.
type Entry struct {
	Group, List, Position int
	// Text is empty for a literal.
	Text string
}

// An Index finds the patterns of some groups. It is safe for concurrent use.
type Index struct {
	groups  []Group
	matcher *matcher.Matcher
	// runs says what all patterns stand for, in the order of their numbers. Those
	// of the matcher come first.
	runs []run
	// tables has one for each group of addresses.
	tables []table
	// hasIPv6 says that a table has such entries, and hasWhole that there are domains or digests.
	hasIPv6, hasWhole bool
	longest           int
}

// A run is some consecutive patterns that come from one list.
type run struct {
	first       int
	group, list int
	// entries is nil for literals.
	entries []string
	// positions is nil if the patterns are the entries themselves. Otherwise they
	// are other spellings, of the entries at these positions.
	positions []int
}

type table struct {
	*address.Table
	// first is the number of its first entry.
	first int
}

// Compile builds the index of some groups.
func Compile(groups []Group) (*Index, error) {
	x := &Index{groups: groups}
	patterns := make([]matcher.Pattern, 0, countForMatcher(groups))
	for i := range groups {
		if groups[i].Match != schema.MatchAddress {
			patterns = x.appendGroup(patterns, i)
		}
	}
	for _, p := range patterns {
		x.longest = max(x.longest, utf8.UTFMax*len(p.Text))
	}
	if err := x.compileTables(len(patterns)); err != nil {
		return nil, err
	}
	var err error
	x.matcher, err = matcher.Compile(patterns)
	return x, err
}

func countForMatcher(groups []Group) (n int) {
	for _, g := range groups {
		for _, list := range g.Lists {
			if g.Match != schema.MatchAddress {
				n += len(list)
			}
		}
	}
	return n
}

// appendGroup appends a group's patterns to those of the matcher, and notes their runs.
func (x *Index) appendGroup(patterns []matcher.Pattern, index int) []matcher.Pattern {
	g := &x.groups[index]
	isTyped := g.Match != ""
	x.hasWhole = x.hasWhole || isTyped
	appendRun := func(r run, spellings []string) {
		if len(spellings) > 0 {
			r.first = len(patterns)
			x.runs = append(x.runs, r)
		}
		for _, text := range spellings {
			patterns = append(patterns, matcher.Pattern{Text: text, IgnoreCase: g.IgnoreCase || isTyped, WholeWord: g.WholeWord && !isTyped})
		}
	}
	for i, list := range g.Lists {
		appendRun(run{group: index, list: i, entries: list}, list)
		positions, spellings := otherSpellings(g.Match, list)
		appendRun(run{group: index, list: i, entries: list, positions: positions}, spellings)
	}
	if len(g.Literals) > 0 {
		x.runs = append(x.runs, run{first: len(patterns), group: index})
	}
	return append(patterns, g.Literals...)
}

// otherSpellings returns those of a list's entries, each with the position of its entry.
func otherSpellings(match string, list []string) (positions []int, spellings []string) {
	for i, entry := range list {
		var others []string
		switch match {
		case "":
			others = condition.OtherSpellings(entry)
		case schema.MatchDomain:
			if spelled := domain.Unicode(entry); spelled != "" {
				others = append(condition.OtherSpellings(spelled), spelled)
			}
		}
		for _, other := range others {
			positions = append(positions, i)
			spellings = append(spellings, other)
		}
	}
	return positions, spellings
}

// compileTables numbers the entries of the address groups from next on.
func (x *Index) compileTables(next int) error {
	for i, g := range x.groups {
		if g.Match != schema.MatchAddress {
			continue
		}
		compiled, err := address.NewTable(g.Lists...)
		if err != nil {
			return err
		}
		x.tables = append(x.tables, table{Table: compiled, first: next})
		x.hasIPv6 = x.hasIPv6 || compiled.HasIPv6()
		for list, entries := range g.Lists {
			if len(entries) > 0 {
				x.runs = append(x.runs, run{first: next, group: i, list: list, entries: entries})
				next += len(entries)
			}
		}
	}
	return nil
}

func (x *Index) runOf(pattern int) *run {
	if len(x.runs) == 1 {
		return &x.runs[0]
	}
	return &x.runs[sort.Search(len(x.runs), func(i int) bool { return x.runs[i].first > pattern })-1]
}

// Entry returns what the pattern of a match stands for.
func (x *Index) Entry(pattern int) Entry {
	r := x.runOf(pattern)
	if r.entries == nil {
		return Entry{Group: r.group}
	}
	position := pattern - r.first
	if r.positions != nil {
		position = r.positions[position]
	}
	return Entry{Group: r.group, List: r.list, Position: position, Text: r.entries[position]}
}

// Each calls yield for every match, in no order, until that returns false. The
// match of a domain spans the whole name that is, or is under, the entry.
func (x *Index) Each(text []byte, yield func(matcher.Match) bool) {
	if !x.hasWhole && len(x.tables) == 0 {
		x.matcher.Each(text, yield)
		return
	}
	wanted := true
	x.matcher.Each(text, func(m matcher.Match) bool {
		if x.standsAlone(text, &m) {
			wanted = yield(m)
		}
		return wanted
	})
	if wanted && len(x.tables) > 0 {
		x.eachAddress(text, yield)
	}
}

func (x *Index) eachAddress(text []byte, yield func(matcher.Match) bool) {
	address.Each(text, x.hasIPv6, func(a netip.Addr, start, end int) bool {
		for _, t := range x.tables {
			if entry, ok := t.Lookup(a); ok && !yield(matcher.Match{Pattern: t.first + entry, Start: start, End: end}) {
				return false
			}
		}
		return true
	})
}

// Contains reports whether a text has any match.
func (x *Index) Contains(text []byte) (found bool) {
	x.Each(text, func(matcher.Match) bool {
		found = true
		return false
	})
	return found
}

// Longest returns the most bytes that one of the matcher's patterns can span in a text.
func (x *Index) Longest() int { return x.longest }

// Stats returns the matcher's counts.
func (x *Index) Stats() matcher.Stats { return x.matcher.Stats() }
