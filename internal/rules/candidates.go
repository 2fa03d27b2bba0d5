package rules

import (
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// maxListed is the most matches of a block that are held at once. A block with
// more is searched again record by record.
const maxListed = 1 << 16

// candidates finds the places in a block whose records are worth parsing. Those
// are its matches, and its suspects: offsets in the records that a regex with no
// literal matches, or in which a colour code, an escape or a header could hide a match.
// Each result holds until the next block.
type candidates struct {
	set      *Set
	matches  []matcher.Match
	suspects []int
	buffer   []byte
	// stripped is the block without its colour codes, and offsets are in that or in the block.
	stripped parse.Stripped
	offsets  []int
	// isRare says for the weak literals that the block has been searched for whether it has few.
	isRare map[*matcher.Matcher]bool
	// probe is a record with no text, which shows a rule what its source says about it.
	probe parse.Record
}

// findMatches returns the matches of a whole block, by their start. If there are
// too many to hold, it returns none and false.
func (c *candidates) findMatches(b *record.Block) (_ []matcher.Match, complete bool) {
	c.matches = c.matches[:0]
	c.set.index.Each(b.Data, func(m matcher.Match) bool {
		c.matches = append(c.matches, m)
		return len(c.matches) < maxListed
	})
	if len(c.matches) == maxListed {
		return nil, false
	}
	sortByStart(c.matches)
	return c.matches, true
}

// sortByStart is an insertion sort for as long as that is quick. It is quick on
// the matches of one bucket, which are nearly in order.
func sortByStart(matches []matcher.Match) {
	budget := 4 * len(matches)
	for i := 1; i < len(matches) && budget >= 0; i++ {
		for j := i; j > 0 && matches[j].Start < matches[j-1].Start; j-- {
			matches[j], matches[j-1] = matches[j-1], matches[j]
			budget--
		}
	}
	if budget < 0 {
		slices.SortFunc(matches, func(a, b matcher.Match) int { return a.Start - b.Start })
	}
}

// needsEveryRecord reports whether a rule could hit a record of the block that
// has neither a match nor a suspect.
func (c *candidates) needsEveryRecord(b *record.Block) bool {
	applies := func(r *rule) bool { return r.appliesTo(b.Origin) }
	readsSourceField := func(r *rule) bool {
		hasField := func(rec record.Record) bool { return rec.Fields[r.Field] != "" }
		return applies(r) && (b.Fields[r.Field] != "" || slices.ContainsFunc(b.Records, hasField))
	}
	passes := func(r *rule) bool { return applies(r) && !screens(r, b) && c.anyPassesWithoutMatch(r, b) }
	return slices.ContainsFunc(c.set.inverted, applies) || slices.ContainsFunc(c.set.ungated, passes) || slices.ContainsFunc(c.set.withField, readsSourceField)
}

func (c *candidates) anyPassesWithoutMatch(r *rule, b *record.Block) bool {
	passes := func(rec record.Record) bool {
		c.probe.Origin = b.Origin
		c.probe.Record = rec
		return r.passesWithoutMatch(&c.probe)
	}
	if b.Records == nil { // Its lines differ only in their text.
		return passes(b.RecordAt(0))
	}
	return slices.ContainsFunc(b.Records, passes)
}
