package remote

import (
	"cmp"
	"maps"
	"slices"

	"github.com/logkarp/logkarp/internal/lists"
)

// A reading is a feed's list as the rules with one match and one list_column read it.
type reading struct {
	// list is nil while no download could be read in this way.
	list *lists.List
	// refusal says why the download in use cannot be read in this way, and is nil if it can.
	refusal error
}

// next returns the reading of a new download. The list stays if that is refused, or differs
// only in comments such as its date, so that no rules are compiled for nothing.
func (r reading) next(c *content, address string, opts lists.Options) reading {
	list, err := c.read(address, opts, r.list)
	if err != nil {
		return reading{list: r.list, refusal: scrubbed(err, address)}
	}
	if r.list != nil && isSameList(r.list, list) {
		return reading{list: r.list}
	}
	return reading{list: list}
}

func isSameList(a, b *lists.List) bool {
	return a.Info.Skipped == b.Info.Skipped && slices.Equal(a.Entries, b.Entries) && slices.Equal(a.Info.Notes, b.Info.Notes)
}

// readEach reads a download in each of some ways, and returns an error if it is no list.
//
// A mixed feed may have no entry of one rule's kind, which must not hold up the other
// rules. But text mode reads nearly anything, so it cannot overrule a way that has a list.
func (c *content) readEach(address string, previous map[lists.Options]reading) (map[lists.Options]reading, error) {
	readings := map[lists.Options]reading{}
	var refusal error
	var isRead, isReadAsTyped, losesList bool
	for _, opts := range slices.SortedFunc(maps.Keys(previous), compareWays) {
		r := previous[opts].next(c, address, opts)
		readings[opts] = r
		if r.refusal == nil {
			isRead = true
			isReadAsTyped = isReadAsTyped || opts.Match != ""
		} else {
			refusal = cmp.Or(refusal, r.refusal)
			losesList = losesList || r.list != nil
		}
	}
	if isReadAsTyped || isRead && !losesList {
		return readings, nil
	}
	return nil, refusal
}

// compareWays gives an order, so that the same answer always gets the same error.
func compareWays(a, b lists.Options) int {
	return cmp.Or(cmp.Compare(a.Match, b.Match), cmp.Compare(a.Column, b.Column))
}
