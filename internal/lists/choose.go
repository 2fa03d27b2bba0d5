package lists

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
)

const noColumn = -1

// A choice says where a table's entries are.
type choice struct {
	columns []int
	// second has the rest of each entry, which follows joint: a range's end, or a network's size.
	second int
	joint  string
	// types says what each entry of a mixed feed is.
	types int
}

// choose finds the columns that are meant. There are none if no column has entries of the wanted kind.
func (t *table) choose(opts Options) (choice, error) {
	chosen := choice{columns: t.candidates(opts.Match), second: noColumn, types: noColumn}
	if opts.Column != "" && len(t.columns) > 0 {
		chosen.columns = t.named(opts.Column)
		if len(chosen.columns) == 0 {
			return chosen, fmt.Errorf("list_column %q is not one of its columns: %s", opts.Column, t.describe(t.all()))
		}
	}
	if opts.Match == schema.MatchAddress {
		t.pair(&chosen, opts.Column != "")
	}
	if opts.Column == "" && !t.areComplementary(chosen.columns) {
		return chosen, fmt.Errorf("the entries could be in more than one column: set list_column to one of %s", t.describe(chosen.columns))
	}
	if len(chosen.columns) == 1 {
		col := t.columns[chosen.columns[0]]
		if col.role == roleIndicator || strings.EqualFold(col.key, "value") {
			chosen.types = t.find("type ioc_type indicator_type")
		}
	}
	return chosen, nil
}

// candidates returns the columns that may hold the entries, going by their names and cells.
func (t *table) candidates(match string) []int {
	var indicators, others []int
	for i, col := range t.columns {
		switch {
		case col.role == roleIndicator && (col.entries > 0 || col.name == mispKey):
			indicators = append(indicators, i)
		case col.role == roleAside:
		case col.wanted > 0 && (col.role == roleNamed || 2*col.entries >= col.filled):
			others = append(others, i)
		}
	}
	if len(indicators) > 0 {
		return indicators
	}
	// Without a header, a name beside a digest is that of a file.
	hasDigests := slices.ContainsFunc(t.columns, func(col column) bool { return col.other.kind == schema.MatchHash && col.wanted == 0 })
	if match == schema.MatchDomain && hasDigests {
		return slices.DeleteFunc(others, func(i int) bool { return t.columns[i].role < roleNamed })
	}
	return others
}

// areComplementary reports whether each column has its own address family or size of digest.
func (t *table) areComplementary(columns []int) bool {
	var seen uint
	for _, i := range columns {
		if seen&t.columns[i].variants != 0 {
			return false
		}
		seen |= t.columns[i].variants
	}
	return true
}

// named returns the columns that list_column stands for.
func (t *table) named(name string) []int {
	var exact, ending []int
	for i, col := range t.columns {
		if strings.EqualFold(col.name, name) {
			exact = append(exact, i)
		}
		if t.isJSON && strings.HasSuffix(strings.ToLower(col.name), "."+strings.ToLower(name)) {
			ending = append(ending, i)
		}
	}
	number, err := strconv.Atoi(name)
	switch {
	case len(exact) > 0:
		return exact
	case err == nil && 1 <= number && number <= len(t.columns):
		return []int{number - 1}
	default:
		return ending
	}
}

// pair joins two columns that are the halves of a range or a network.
func (t *table) pair(chosen *choice, isNamed bool) {
	if len(chosen.columns) == 0 || len(chosen.columns) > 2 {
		return
	}
	first := chosen.columns[0]
	second := first + 1
	if len(chosen.columns) == 2 {
		second = chosen.columns[1]
	}
	isAlone := len(chosen.columns) == 1
	size := t.find("mask netmask subnet_mask prefix_length prefixlen prefix_len masklen cidr prefix bits")
	switch {
	case second < len(t.columns) && t.areEnds(first, second):
		chosen.joint = "-"
	case !isNamed && !isAlone && t.columns[first].name == "" && t.always(first, second, isBlock):
		chosen.joint = "-"
	case !isAlone && t.always(first, second, isMasked):
		chosen.joint = "/"
	case isAlone && size != noColumn && size != first && t.always(first, size, isSized):
		chosen.joint = "/"
		second = size
	default:
		return
	}
	chosen.columns = chosen.columns[:1]
	chosen.second = second
}

// areEnds reports whether two columns are named as the ends of a range.
func (t *table) areEnds(first, second int) bool {
	has := func(column int, known string) bool {
		return slices.ContainsFunc(wordsOf(t.columns[column].key), func(word string) bool { return isOneOf(word, known) })
	}
	if t.columns[second].wanted == 0 {
		return false
	}
	return has(first, "start startip begin") && has(second, "end endip stop") ||
		has(first, "first from low min") && has(second, "last to high max") && t.always(first, second, isNear)
}

// always reports whether a test holds for two columns, in each row that has both.
func (t *table) always(first, second int, test func(first, second string) bool) bool {
	found := false
	for r := range t.rows {
		if _, isAddress := parseAddress(r.text(first)); !isAddress || r.text(second) == "" {
			continue
		}
		if !test(r.text(first), r.text(second)) {
			return false
		}
		found = true
	}
	return found
}

// isNear reports whether two addresses are in order and share their first byte,
// which those at the two ends of a connection seldom do.
func isNear(from, to string) bool {
	first, _ := parseAddress(from)
	last, ok := parseAddress(to)
	return ok && first.Is4() == last.Is4() && !last.Less(first) && first.AsSlice()[0] == last.AsSlice()[0]
}

// isBlock reports whether two addresses are the first and last of one or more networks.
func isBlock(from, to string) bool {
	first, _ := parseAddress(from)
	last, _ := parseAddress(to)
	hostBits := func(address netip.Addr) byte { return address.As16()[15] & 7 }
	return isNear(from, to) && hostBits(first) == 0 && hostBits(last) == 7
}

func isMasked(address, mask string) bool {
	return strings.HasPrefix(mask, "255.") && isSized(address, mask)
}

func isSized(address, size string) bool {
	_, ok := normalAddress(address + "/" + strings.TrimPrefix(size, "/"))
	return ok
}

// find returns the first column that has one of the names.
func (t *table) find(names string) int {
	return slices.IndexFunc(t.columns, func(col column) bool { return isOneOf(strings.Join(wordsOf(col.key), "_"), names) })
}

func (t *table) all() []int {
	columns := make([]int, len(t.columns))
	for i := range columns {
		columns[i] = i
	}
	return columns
}

// describe lists columns as list_column takes them.
func (t *table) describe(columns []int) string {
	const most = 20
	var names []string
	for _, i := range columns[:min(len(columns), most)] {
		if t.columns[i].name == "" {
			names = append(names, strconv.Itoa(i+1))
		} else {
			names = append(names, excerpt(t.columns[i].name))
		}
	}
	if len(columns) > most {
		names = append(names, "and more")
	}
	return strings.Join(names, ", ")
}
