package lists

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
)

// A table is a list with columns: CSV and its kin, or JSON, whose keys are the columns.
type table struct {
	// columns grows while rows are read for the first time.
	columns []column
	// rows can be read more than once. A row's cells are valid until the next row.
	rows   iter.Seq[row]
	isJSON bool
}

type row struct {
	// at is the row's offset in the list's text.
	at    int
	cells []cell
}

type cell struct {
	column int
	text   string
}

// text returns the row's cell in a column, or "".
func (r row) text(column int) string {
	for _, c := range r.cells {
		if c.column == column {
			return c.text
		}
	}
	return ""
}

type column struct {
	// name is empty if there is no header. In JSON it is the keys that lead here, joined by dots.
	name string
	// key is the last of those keys, or else the same as name.
	key      string
	role     role
	noteRank int

	// These count the cells that were looked at: those with a value, those
	// with an entry of any kind, and those with one of the wanted kind.
	filled, entries, wanted int
	// variants has a bit for each address family or digest size among the wanted entries.
	variants uint
	// other is an entry of another kind, if there was one.
	other entry
}

func newColumn(name string) column {
	return column{name: name, key: name, role: roleOf(name), noteRank: noteRank(name)}
}

// surveySize is how many cells of a column are enough to know it by.
const surveySize = 1000

// survey finds out what each column holds.
func (t *table) survey(match string) {
	for r := range t.rows {
		for _, c := range r.cells {
			col := &t.columns[c.column]
			// In a mixed feed, the wanted kind may come late.
			isKnown := col.filled >= surveySize && (col.wanted > 0 || col.entries == 0 || col.role == roleAside)
			if !isKnown && !isPlaceholder(c.text) {
				col.count(c.text, match)
			}
		}
	}
}

func (col *column) count(text, match string) {
	col.filled++
	e := parseListed(text)
	if e.kind == "" && col.role >= roleNamed {
		e, _ = firstEntry(text)
	}
	if !e.isCertain() {
		return
	}
	col.entries++
	if e.kind != match {
		col.other = e
		return
	}
	col.wanted++
	switch {
	case match == schema.MatchHash:
		col.variants |= 1 << (len(e.text) / 8)
	case strings.Contains(e.text, ":"):
		col.variants |= 2
	default:
		col.variants |= 1
	}
}

// readTable adds the entries of the column that is meant.
func (c *collector) readTable(t *table) error {
	t.survey(c.opts.Match)
	chosen, err := t.choose(c.opts)
	if err != nil {
		return c.problem(err.Error())
	}
	if len(chosen.columns) == 0 {
		c.explainNoColumn(t)
		return nil
	}
	for r := range t.rows {
		c.at = r.at
		if !c.readRow(t, chosen, r) {
			c.skip(c.rowText(t, chosen, r))
		}
	}
	return nil
}

// explainNoColumn keeps what the error needs, for a table in which no column fits.
func (c *collector) explainNoColumn(t *table) {
	for r := range t.rows {
		c.at = r.at
		c.noteUnused()
		break
	}
	for i, col := range t.columns {
		if col.wanted > 0 {
			c.passedOver = t.describe([]int{i})
		}
		if col.role != roleAside && c.firstOther.kind == "" {
			c.firstOther = col.other
		}
	}
}

// readRow reports whether the row was understood.
func (c *collector) readRow(t *table, chosen choice, r row) bool {
	note := t.noteOf(r, chosen)
	understood := true
	isEmpty := true
	for _, cell := range r.cells {
		if !slices.Contains(chosen.columns, cell.column) || isPlaceholder(cell.text) {
			continue
		}
		isEmpty = false
		text := cell.text
		if second := r.text(chosen.second); second != "" {
			text += chosen.joint + strings.TrimPrefix(second, "/")
		}
		// Lists are often concatenated, headers and all.
		if text != t.columns[cell.column].name && !isOtherType(r.text(chosen.types)) {
			understood = c.readCell(text, note) && understood
		}
	}
	// Many objects of a JSON list are about the list itself, and a row may have only an entry of another kind.
	return understood && (!isEmpty || t.isJSON || slices.ContainsFunc(r.cells, func(other cell) bool {
		return t.columns[other.column].role >= roleNamed && parseListed(other.text).isCertain()
	}))
}

func (c *collector) readCell(text, note string) bool {
	if e := parseListed(text); e.isCertain() {
		c.add(e, note)
		return true
	}
	// MISP joins two values, as in domain|ip and filename|md5.
	first, second, _ := strings.Cut(text, "|")
	if e := parseListed(second); e.isCertain() && (e.kind == c.opts.Match || e.kind == schema.MatchHash) && parseListed(first).kind != e.kind {
		c.add(e, note)
		return true
	}
	return c.readLine(unadorned(strings.Join(strings.Fields(text), " ")), note)
}

// rowText returns what is shown of a row that is skipped.
func (c *collector) rowText(t *table, chosen choice, r row) string {
	for _, column := range chosen.columns {
		if t.isJSON && r.text(column) != "" {
			return r.text(column)
		}
	}
	line, _, _ := strings.Cut(c.text[r.at:], "\n")
	return trimLine(line)
}

// noteOf returns the cell that says most about a row's entry. If no name tells
// which that is, it is the next cell of a CSV row.
func (t *table) noteOf(r row, chosen choice) string {
	var note, next string
	var best int
	for _, c := range r.cells {
		if isPlaceholder(c.text) || c.column == chosen.second || slices.Contains(chosen.columns, c.column) {
			continue
		}
		if rank := t.columns[c.column].noteRank; rank >= 0 && (note == "" || rank < best) {
			note = c.text
			best = rank
		}
		if next == "" && !t.isJSON && c.column > chosen.columns[0] && c.column != chosen.types {
			next = c.text
		}
	}
	return cmp.Or(note, next)
}

// isOtherType reports whether a feed's type column names something that can
// look like an entry, but is none.
func isOtherType(name string) bool {
	return name != "" && isOneOf(strings.ToLower(name), "filename file_name file-name filepath file_path email email-src email-dst "+
		"cve vulnerability mutex yara regkey link comment text user-agent imphash filehash-imphash filehash-pehash ja3 ja3-fingerprint-md5")
}
