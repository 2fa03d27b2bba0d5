package lists

import (
	"iter"
	"strings"
)

const delimiters = ",\t;|"

// splitRecord appends the cells of the CSV record that text starts with, and
// returns its size with its line end. Unlike encoding/csv, it copies no cell
// without need, and a stray quote never swallows the lines after it.
func splitRecord(text string, delimiter byte, cells []string) ([]string, int) {
	rest := strings.TrimPrefix(text, "\uFEFF")
	for {
		rest = strings.TrimLeft(rest, " ")
		cell, after, ok := cutQuoted(rest, delimiter)
		if !ok {
			end := 0
			for end < len(rest) && rest[end] != delimiter && rest[end] != '\n' {
				end++
			}
			cell = rest[:end]
			after = rest[end:]
		}
		cells = append(cells, strings.TrimSpace(cell))
		if after == "" {
			return cells, len(text)
		}
		rest = after[1:]
		if after[0] == '\n' {
			return cells, len(text) - len(rest)
		}
	}
}

// cutQuoted returns the quoted cell that text starts with, and the text from the
// delimiter or line end after it.
func cutQuoted(text string, delimiter byte) (cell, rest string, ok bool) {
	if !strings.HasPrefix(text, `"`) {
		return "", "", false
	}
	end := 1
	for {
		next := strings.IndexByte(text[end:], '"')
		if next < 0 {
			return "", "", false
		}
		end += next + 1
		if !strings.HasPrefix(text[end:], `"`) {
			break
		}
		end++
	}
	rest = text[end:]
	if delimiter != ' ' {
		rest = strings.TrimLeft(rest, " ")
	}
	rest = strings.TrimLeft(rest, "\r")
	if rest != "" && rest[0] != delimiter && rest[0] != '\n' {
		return "", "", false
	}
	cell = strings.TrimSpace(strings.ReplaceAll(text[1:end-1], `""`, `"`))
	// A spreadsheet takes the quotes that follow a comma and a space for text.
	if len(cell) >= 2 && cell[0] == '"' && strings.IndexByte(cell[1:], '"') == len(cell)-2 {
		cell = cell[1 : len(cell)-1]
	}
	return cell, rest, true
}

// delimiterAtQuote returns the delimiter of a line that has a quoted cell.
func delimiterAtQuote(line string) (delimiter byte, ok bool) {
	at := strings.IndexByte(line, '"')
	switch {
	case at < 0:
		return 0, false
	case at > 0:
		return line[at-1], strings.IndexByte(delimiters, line[at-1]) >= 0
	}
	after := line[strings.IndexByte(line[1:], '"')+1:]
	if next := strings.IndexAny(after, delimiters); next >= 0 {
		return after[next], true
	}
	return ',', true
}

// A record is a row of CSV, or a comment that is split in the same way.
type record struct {
	at int
	// cells has no empty cells at its end.
	cells     []string
	isComment bool
}

// records returns all that is not empty. A record's cells are valid until the next record.
func records(text string, delimiter byte) iter.Seq[record] {
	return func(yield func(record) bool) {
		var r record
		for r.at < len(text) {
			line, _, _ := strings.Cut(text[r.at:], "\n")
			size := len(line) + 1
			line = trimLine(line)
			// Where semicolons separate the cells, one at the start is an empty cell.
			r.isComment = isComment(line) && (delimiter != ';' || !strings.HasPrefix(line, ";") || strings.Count(line, ";") == 1 && strings.Contains(line, " "))
			if r.isComment {
				r.cells, _ = splitRecord(strings.TrimLeft(line, "#;/!"), delimiter, r.cells[:0])
			} else {
				r.cells, size = splitRecord(text[r.at:], delimiter, r.cells[:0])
				// A spreadsheet puts a comment in quotes.
				r.isComment = hasAnyPrefix(r.cells[0], "#", ";")
				if r.isComment {
					r.cells[0] = strings.Trim(r.cells[0], `#; "`)
				}
			}
			for len(r.cells) > 0 && r.cells[len(r.cells)-1] == "" {
				r.cells = r.cells[:len(r.cells)-1]
			}
			if len(r.cells) > 0 && !yield(r) {
				return
			}
			r.at += size
		}
	}
}
