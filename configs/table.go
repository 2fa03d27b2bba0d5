package configs

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

// A document is one parsed TOML file.
type document struct {
	file    string
	folder  string // where its relative paths start
	meta    toml.MetaData
	outline outline
}

// A table is one TOML table on its way into a struct. It knows where its keys
// stand, so it is what problems are reported through.
type table struct {
	l      *loader
	doc    *document
	path   string // in the outline
	title  string // what messages call it
	values map[string]toml.Primitive
	// refused are the keys whose values were reported as wrong. They get no
	// second complaint for then being empty.
	refused map[string]bool
}

func (t table) has(key string) bool {
	_, ok := t.values[key]
	return ok
}

// place returns the line of a key, or else of the table.
func (t table) place(key string) Place {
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

func (t table) fail(key, format string, args ...any) {
	if !t.refused[key] {
		t.l.problems = append(t.l.problems, t.problem(key, format, args...))
	}
}

func (t table) failItem(key string, i int, format string, args ...any) {
	t.fail(fmt.Sprintf("%s/%d", key, i), format, args...)
}

func (t table) warn(key, format string, args ...any) {
	t.l.cfg.Warnings = append(t.l.cfg.Warnings, t.problem(key, format, args...))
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
		t.fail(key, "%s %q is not one of %s", key, *value, strings.Join(choices, ", "))
	}
}

// peek returns a string value without reporting anything.
func (t table) peek(key string) string {
	var value string
	if t.has(key) {
		_ = t.doc.meta.PrimitiveDecode(t.values[key], &value) // decode reports it
	}
	return value
}

// A key is a struct field that the schema has a name for.
type key struct {
	name, is string
	types    []string // empty: any
	index    []int
}

// keysOf reads the schema out of a struct's tags.
func keysOf(structType reflect.Type) []key {
	var keys []key
	for _, field := range reflect.VisibleFields(structType) {
		if name := field.Tag.Get("toml"); name != "" {
			types := field.Tag.Get("for")
			if types == "" {
				types = structType.Field(field.Index[0]).Tag.Get("for")
			}
			keys = append(keys, key{name, field.Tag.Get("is"), strings.Fields(types), field.Index})
		}
	}
	return keys
}

// decode fills a struct from the table. kind is the type of the source or sink,
// or empty. Tables within are left to the caller.
func (t table) decode(into reflect.Value, kind string) {
	if t.l.schema[into.Type()] == nil {
		t.l.schema[into.Type()] = keysOf(into.Type())
	}
	keys := t.l.schema[into.Type()]
	applies := func(k key) bool { return kind == "" || len(k.types) == 0 || slices.Contains(k.types, kind) }
	for _, name := range slices.Sorted(maps.Keys(t.values)) {
		if len(t.l.problems) > maxProblems {
			return
		}
		i := slices.IndexFunc(keys, func(k key) bool { return k.name == name })
		switch {
		case i < 0:
			t.fail(name, "unknown key %q%s", name, t.hint(name, slices.DeleteFunc(slices.Clone(keys), func(k key) bool { return !applies(k) })))
		case !applies(keys[i]):
			t.fail(name, "key %q is for type %s, not %s", name, strings.Join(keys[i].types, " or "), kind)
		default:
			if err := t.set(into.FieldByIndex(keys[i].index), keys[i]); err != nil {
				t.fail(name, "%s: %v", name, err)
				t.refused[name] = true
			}
		}
	}
}

func (t table) hint(name string, keys []key) string {
	var known []string
	for _, k := range keys {
		known = append(known, k.name)
	}
	if t.path != "" && slices.ContainsFunc(keysOf(reflect.TypeFor[Config]()), func(k key) bool { return k.name == name }) &&
		!slices.Contains(known, name+"s") {
		return " (it belongs at the top of the file, above the first table)"
	}
	return suggest(name, known)
}

// child returns the table at a key.
func (t table) child(path, title string, values map[string]toml.Primitive) table {
	return table{l: t.l, doc: t.doc, path: path, title: title, values: values, refused: map[string]bool{}}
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
