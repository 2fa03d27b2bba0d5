package configs

import (
	"fmt"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

// A table is one TOML table on its way into a struct. It knows where its keys
// stand, so it is what problems are reported through.
type table struct {
	loader *loader
	doc    *document
	// path is the table's name in the outline, such as "rule/0".
	path string
	// title is what messages call the table.
	title  string
	values map[string]toml.Primitive
	// refused are the keys whose values were reported as wrong. They get no
	// second complaint for then being empty.
	refused map[string]bool
	// outer is the place of a table within another. It is zero for the rest.
	outer Place
}

func (t table) has(key string) bool {
	_, ok := t.values[key]
	return ok
}

// place returns the line of a key, or else of the table.
func (t table) place(key string) Place {
	if _, known := t.doc.outline.lines[t.path+"/"+key]; !known && t.outer.Line > 0 {
		return t.outer
	}
	top, _, _ := strings.Cut(t.path, "/")
	outer, _, _ := strings.Cut(key, "/")
	for _, path := range []string{t.path + "/" + key, t.path + "/" + outer, t.path, "/" + top} {
		if line, ok := t.doc.outline.lines[path]; ok {
			return Place{File: t.doc.file, Line: line}
		}
	}
	return Place{File: t.doc.file}
}

func (t table) problem(key, format string, args ...any) Problem {
	message := fmt.Sprintf(format, args...)
	if t.title != "" {
		message = t.title + ": " + message
	}
	return Problem{Place: t.place(key), Message: message}
}

// fail reports a problem with a key, or with "" of the table as a whole.
func (t table) fail(key, format string, args ...any) {
	if !t.refused[key] {
		t.loader.problems = append(t.loader.problems, t.problem(key, format, args...))
	}
}

// failItem reports a problem with one item of a key's list.
func (t table) failItem(key string, i int, format string, args ...any) {
	t.fail(fmt.Sprintf("%s/%d", key, i), format, args...)
}

func (t table) warn(key, format string, args ...any) {
	t.loader.cfg.Warnings = append(t.loader.cfg.Warnings, t.problem(key, format, args...))
}

// need complains about a key that is missing or empty.
func (t table) need(key string, present bool) {
	if !present {
		t.fail(key, "%q is missing", key)
	}
}

// oneOf checks a value against its choices. The first is the default.
func (t table) oneOf(key string, value *string, choices ...string) {
	if *value == "" {
		*value = choices[0]
	} else if !slices.Contains(choices, *value) {
		t.fail(key, "%s %q is not one of %s%s", key, *value, strings.Join(choices, ", "), valueHint(key, *value, choices))
	}
}

// peek returns a string value without reporting anything.
func (t table) peek(key string) string {
	var value string
	if t.has(key) {
		_ = t.doc.meta.PrimitiveDecode(t.values[key], &value) // A wrong value is reported by decode.
	}
	return value
}

// child returns the table at a key.
func (t table) child(path, title string, values map[string]toml.Primitive) table {
	return table{loader: t.loader, doc: t.doc, path: path, title: title, values: values, refused: map[string]bool{}}
}

// children returns the tables of an array such as [[rule]].
func (t table) children(name string) []table {
	var list []map[string]toml.Primitive
	if !t.has(name) {
		return nil
	}
	if err := t.doc.meta.PrimitiveDecode(t.values[name], &list); err != nil {
		t.fail(name, "%q must be tables that start with [[%[1]s]]", name)
		return nil
	}
	tables := make([]table, len(list))
	for i, values := range list {
		tables[i] = t.child(fmt.Sprintf("%s/%d", name, i), name, values)
		if title := tables[i].peek("name"); title != "" {
			tables[i].title = fmt.Sprintf("%s %q", name, title)
		}
	}
	return tables
}
