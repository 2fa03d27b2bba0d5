package lists

import (
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/ascii"
)

// layoutSize is how many records are enough to tell a list's layout by.
const layoutSize = 50

// A layout is how the start of a list looks if it is split at one delimiter.
type layout struct {
	delimiter byte
	// header has no cells if there is none.
	header record
	// rows are the first records that have an entry, and size counts those without one too.
	rows []sampleRow
	size int
	// split counts the rows that have more than one cell.
	split int
}

type sampleRow struct {
	cells []string
	// entries has the entry of each cell.
	entries []entry
}

func newLayout(text string, delimiter byte, column string) layout {
	l := layout{delimiter: delimiter}
	var leading []record
	for r := range records(text, delimiter) {
		r.cells = slices.Clone(r.cells)
		row := sampleRow{cells: r.cells}
		if splitsQuotes(text[r.at:], delimiter) {
			r.cells = nil // They are no cells, and so hold neither an entry nor a header.
			row.cells = nil
		}
		if !r.isComment {
			l.size++
			row.entries = entriesOf(r.cells)
		}
		hasEntry := slices.ContainsFunc(row.entries, entry.isCertain) && (l.size > 1 || !slices.ContainsFunc(r.cells, isDottedKey))
		switch {
		case hasEntry:
			l.rows = append(l.rows, row)
			if len(r.cells) > 1 && !hasComment(text[r.at:]) {
				l.split++
			}
		case len(l.rows) == 0 && len(r.cells) > 0:
			leading = append(leading, r)
		}
		if l.size == layoutSize {
			break
		}
	}
	l.header = l.findHeader(leading, column)
	return l
}

func entriesOf(cells []string) []entry {
	entries := make([]entry, len(cells))
	for i, text := range cells {
		entries[i] = parseListed(text)
	}
	return entries
}

// isDottedKey reports whether a header cell is a field such as source.ip, which has the shape of a name.
func isDottedKey(text string) bool {
	first, _, found := strings.Cut(text, ".")
	return found && isOneOf(first, "source destination src dst client server url dns threat file host") &&
		isOneOf(lastLabel(text), "ip address domain full name md5 sha1 sha256")
}

// hasComment reports whether text starts with an entry and a comment, whose commas separate nothing.
func hasComment(text string) bool {
	line, _, _ := strings.Cut(text, "\n")
	e, rest := firstEntry(trimLine(line))
	after := strings.TrimLeft(rest, " \t")
	return e.isCertain() && (strings.HasPrefix(after, "#") || after != rest && strings.HasPrefix(after, ";"))
}

// findHeader picks the header from the records before the first entry. Those may
// also be a title, prose or broken rows.
func (l *layout) findHeader(leading []record, column string) record {
	isKnown := func(name string) bool {
		return roleOf(name) >= roleNamed || column != "" && strings.EqualFold(name, column)
	}
	var best record
	bestScore := 0
	for _, r := range leading {
		score := 0
		switch {
		case len(r.cells) < 2 && (column == "" || r.isComment || !isKnown(r.cells[0])):
		case !r.isComment && slices.ContainsFunc(r.cells, isKnown):
			score = 3
		case r.isComment && l.namesAnEntry(r.cells, isKnown):
			score = 2
		case !r.isComment && !slices.ContainsFunc(r.cells, func(name string) bool { return name != "" && ascii.IsDigit(name[0]) }):
			score = 1
		}
		// Of several comments, the last is the header.
		if score > bestScore || score == bestScore && score > 0 && r.isComment {
			best = r
			bestScore = score
		}
	}
	return best
}

// namesAnEntry reports whether a known name stands above an entry, which prose seldom does.
func (l *layout) namesAnEntry(names []string, isKnown func(string) bool) bool {
	for _, row := range l.rows {
		for i, name := range names[:min(len(names), len(row.entries))] {
			if row.entries[i].isCertain() && len(wordsOf(name)) <= 3 && isKnown(name) {
				return true
			}
		}
	}
	return false
}

// findTable returns the list as a table, or nil if it is to be read as lines.
func findTable(text, column string) *table {
	var best layout
	candidates := "\t;,|"
	if declared, ok := strings.CutPrefix(text, "sep="); ok && declared != "" && declared[0] != '\n' && declared[0] != '"' {
		candidates = declared[:1]
	}
	for i := range len(candidates) {
		l := newLayout(text, candidates[i], column)
		if i == 0 || l.fitsBetter(&best) {
			best = l
		}
	}
	hasHeader := len(best.header.cells) > 0 && (len(best.rows) > 0 || best.size > 1)
	isSplit := best.split > 0 && (2*best.split >= best.size || hasHeader && 2*best.split >= len(best.rows))
	switch {
	case column != "" && hasHeader, isNumber(column) && isSplit:
		return best.table(text)
	case best.isHosts():
		return nil
	case hasHeader && (isSplit || best.hasPlainHeader()), isSplit && !best.isLines():
		return best.table(text)
	}
	spaced := newLayout(text, ' ', column)
	if isNumber(column) && (spaced.split > 0 || column != "1") || spaced.split > 0 && !spaced.isHosts() && spaced.isAligned() {
		return spaced.table(text)
	}
	return nil
}

// fitsBetter reports whether the list is more likely to have l's delimiter than other's.
func (l *layout) fitsBetter(other *layout) bool {
	isProven := l.split > 0 && l.hasPlainHeader()
	switch {
	case isProven != (other.split > 0 && other.hasPlainHeader()):
		return isProven
	case l.split != other.split:
		return l.split > other.split
	default:
		return len(l.header.cells) > len(other.header.cells)
	}
}

// hasPlainHeader reports whether there is a header that is no comment, and names a kind of entry.
func (l *layout) hasPlainHeader() bool {
	return !l.header.isComment && slices.ContainsFunc(l.header.cells, isEntryName)
}

func isEntryName(name string) bool { return roleOf(name) >= roleNamed && len(wordsOf(name)) <= 3 }

func (l *layout) isHosts() bool {
	sinkholes := 0
	for _, row := range l.rows {
		if len(row.cells) < 2 || row.entries[0].kind != schema.MatchAddress {
			continue
		}
		if isLocalName(row.cells[1]) && len(l.header.cells) == 0 {
			return true
		}
		if isSinkhole(row.entries[0].text) && row.entries[1].isCertain() {
			sinkholes++
		}
	}
	return 2*sinkholes > len(l.rows)
}

// isLines reports whether rows with no header need no choice of a column: each is
// an entry and a comment, or they are a run of entries that is wrapped at will.
func (l *layout) isLines() bool {
	second := 0
	isRun := true
	isRagged := len(l.rows) == 1 && len(l.rows[0].cells) > 2
	for _, row := range l.rows {
		first := row.entries[0]
		if !first.isCertain() {
			return false
		}
		if slices.ContainsFunc(row.entries[1:], entry.isCertain) {
			second++
		}
		isRun = isRun && !slices.ContainsFunc(row.entries, func(e entry) bool { return e.kind != first.kind })
		isRagged = isRagged || len(row.cells) != len(l.rows[0].cells)
	}
	return 2*second < len(l.rows) || isRun && isRagged && l.delimiter != ';'
}

// isAligned reports whether rows that are split at spaces are a table: they have
// a header of their own width, or each starts with two addresses.
func (l *layout) isAligned() bool {
	fitHeader := l.hasPlainHeader()
	startWithTwo := len(l.rows) > 1
	for _, row := range l.rows {
		fitHeader = fitHeader && len(row.cells) == len(l.header.cells)
		startWithTwo = startWithTwo && len(row.cells) > 1 && row.entries[0].kind == schema.MatchAddress && row.entries[1].kind == schema.MatchAddress
	}
	return fitHeader || startWithTwo && !l.isLines()
}

func (l *layout) table(text string) *table {
	t := &table{}
	for _, name := range l.header.cells {
		t.columns = append(t.columns, newColumn(name))
	}
	t.rows = func(yield func(row) bool) {
		var cells []cell
		for r := range records(text, l.delimiter) {
			// What stands above the header is a title.
			if r.isComment || len(l.header.cells) > 0 && r.at <= l.header.at {
				continue
			}
			for len(t.columns) < len(r.cells) {
				t.columns = append(t.columns, column{role: roleUnknown, noteRank: -1})
			}
			cells = cells[:0]
			for i, text := range r.cells {
				cells = append(cells, cell{i, text})
			}
			if !yield(row{at: r.at, cells: cells}) {
				return
			}
		}
	}
	return t
}
