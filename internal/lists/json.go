package lists

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs/schema"
)

const (
	// mispKey has the entries of a MISP warning list. Its other keys only describe it.
	mispKey = "list"
	// keysColumn is what the keys of an object are called, if they are entries themselves.
	keysColumn = "(keys)"
	// maxDepth bounds recursion.
	maxDepth = 64
)

// startsWithJSON tells JSON from "[2001:db8::1]:443" and "[Adblock Plus]".
func startsWithJSON(text string) bool {
	text = text[skipToValue(text, 0):]
	if !strings.HasPrefix(text, "[") {
		return strings.HasPrefix(text, "{")
	}
	rest := strings.TrimSpace(text[1:])
	return rest == "" || hasAnyPrefix(rest, `"`, "{", "[", "]", "null")
}

// skipToValue returns the first offset from at on that is in no space or comment line.
func skipToValue(text string, at int) int {
	rest := text[at:]
	for {
		rest = strings.TrimLeft(rest, " \t\r\n\uFEFF")
		if !hasAnyPrefix(rest, "#", "//") {
			return len(text) - len(rest)
		}
		_, rest, _ = strings.Cut(rest, "\n")
	}
}

// readJSON reads one JSON value, or several in a row, as JSON lines are.
func (c *collector) readJSON() error {
	var documents []gjson.Result
	for c.at = skipToValue(c.text, 0); c.at < len(c.text); {
		size, err := measureValue(c.text[c.at:])
		if err != nil {
			return c.problemHere(err.Error())
		}
		raw := c.text[c.at : c.at+size]
		if !gjson.Valid(raw) {
			return c.syntaxProblem(raw)
		}
		documents = append(documents, gjson.Result{Type: gjson.JSON, Raw: raw, Index: c.at})
		c.at = skipToValue(c.text, c.at+size)
	}
	if len(documents) == 1 && isAPIError(documents[0]) {
		return c.problem("this is an error message in JSON, and not a list")
	}
	return c.readTable(newJSONTable(documents))
}

// isAPIError reports whether a document tells of an error. Such a one may well name the caller's address.
func isAPIError(document gjson.Result) bool {
	const longest = 4096
	if len(document.Raw) > longest {
		return false
	}
	fault := document.Get("error")
	return fault.Str != "" || fault.Type == gjson.True || len(fault.Map()) > 0 || document.Get("errors.0").Exists()
}

// measureValue returns the size of the object or array that text starts with.
func measureValue(text string) (int, error) {
	if text[0] != '{' && text[0] != '[' {
		line, _, _ := strings.Cut(text, "\n")
		return 0, fmt.Errorf("invalid JSON: %s follows the end of a value", excerpt(line))
	}
	depth := 0
	inString := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			inString = !inString
		case inString && c == '\\':
			i++
		case inString:
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
		if depth == 0 {
			return i + 1, nil
		}
		if depth > maxDepth {
			return 0, fmt.Errorf("the JSON is nested more than %d levels deep", maxDepth)
		}
	}
	return 0, errors.New("the JSON that starts here does not end: the list may be cut off")
}

// syntaxProblem asks the standard library, since gjson does not say what is wrong.
func (c *collector) syntaxProblem(raw string) error {
	err := json.Unmarshal([]byte(raw), new(json.RawMessage))
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return c.problemHere("invalid JSON")
	}
	c.at += max(0, int(syntax.Offset)-1)
	return c.problemHere("invalid JSON: " + syntax.Error())
}

// A jsonWalker makes rows of JSON: one of each object's plain values, and one of each string in an array.
type jsonWalker struct {
	table    *table
	children map[jsonKey]int
	// cells is a stack, with the cells of each object that is open.
	cells []cell
	yield func(row) bool
}

// A jsonKey is a key within the column parent, which is noColumn at the top.
type jsonKey struct {
	parent int
	key    string
}

func newJSONTable(documents []gjson.Result) *table {
	t := &table{isJSON: true}
	children := map[jsonKey]int{}
	t.rows = func(yield func(row) bool) {
		w := jsonWalker{table: t, children: children, yield: yield}
		for _, document := range documents {
			if !w.walk(document, noColumn) {
				return
			}
		}
	}
	return t
}

// walk reports whether more rows are wanted, as do the two that it calls.
func (w *jsonWalker) walk(value gjson.Result, column int) bool {
	if value.IsArray() {
		return w.walkArray(value, column)
	}
	return w.walkObject(value, column)
}

func (w *jsonWalker) walkArray(array gjson.Result, column int) bool {
	more := true
	array.ForEach(func(_, value gjson.Result) bool {
		switch {
		case value.Type == gjson.JSON:
			more = w.walk(value, column)
		case value.Type != gjson.String:
		case column == noColumn:
			more = w.emit(value.Index, cell{w.child(noColumn, mispKey), strings.TrimSpace(value.Str)})
		default:
			more = w.emit(value.Index, cell{column, strings.TrimSpace(value.Str)})
		}
		return more
	})
	return more
}

func (w *jsonWalker) walkObject(object gjson.Result, column int) bool {
	more := true
	start := len(w.cells)
	object.ForEach(func(key, value gjson.Result) bool {
		switch {
		case isEntryKey(key.Str):
			more = w.emit(value.Index, cell{w.child(column, keysColumn), key.Str}, cell{w.child(column, "note"), value.Str})
		// abuse.ch files each object under its number.
		case value.Type == gjson.JSON && isNumber(key.Str):
			more = w.walk(value, column)
		case value.Type == gjson.JSON:
			more = w.walk(value, w.child(column, key.Str))
		case value.Type == gjson.String:
			w.cells = append(w.cells, cell{w.child(column, key.Str), strings.TrimSpace(value.Str)})
		case value.Type == gjson.Number:
			w.cells = append(w.cells, cell{w.child(column, key.Str), value.Raw})
		}
		return more
	})
	if more && len(w.cells) > start {
		more = w.yield(row{at: object.Index, cells: w.cells[start:]})
	}
	w.cells = w.cells[:start]
	return more
}

func (w *jsonWalker) emit(at int, cells ...cell) bool {
	start := len(w.cells)
	w.cells = append(w.cells, cells...)
	more := w.yield(row{at: at, cells: w.cells[start:]})
	w.cells = w.cells[:start]
	return more
}

// isEntryKey leaves out names, since a key such as source.ip has their shape.
func isEntryKey(key string) bool {
	if len(key) < 32 && !strings.ContainsAny(key, ".:") {
		return false
	}
	kind := parseEntry(key).kind
	return kind == schema.MatchAddress || kind == schema.MatchHash
}

// child returns the column of a key, which is added if it is new.
func (w *jsonWalker) child(parent int, key string) int {
	if known, ok := w.children[jsonKey{parent, key}]; ok {
		return known
	}
	col := newColumn(key)
	if parent == noColumn && key == mispKey {
		col.role = roleIndicator
	}
	if parent != noColumn {
		outer := w.table.columns[parent]
		col.name = outer.name + "." + key
		if isReference(wordsOf(outer.name)) {
			col.role = roleAside
		}
	}
	w.children[jsonKey{parent, key}] = len(w.table.columns)
	w.table.columns = append(w.table.columns, col)
	return len(w.table.columns) - 1
}
