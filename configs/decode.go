package configs

import (
	"maps"
	"reflect"
	"slices"
	"strings"
)

// A key is a struct field that the schema has a name for.
type key struct {
	name string
	// is says how the value is treated. The package comment lists the ways.
	is string
	// types are those of the sources or sinks that take the key. If it is empty, all do.
	types []string
	// index leads to the field, as in [reflect.Value.FieldByIndex].
	index []int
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
			keys = append(keys, key{name: name, is: field.Tag.Get("is"), types: strings.Fields(types), index: field.Index})
		}
	}
	return keys
}

// decode fills a struct from the table. kind is the type of the source or sink,
// or empty. Tables within are left to the caller.
func (t table) decode(into reflect.Value, kind string) {
	if t.loader.keysByType[into.Type()] == nil {
		t.loader.keysByType[into.Type()] = keysOf(into.Type())
	}
	keys := t.loader.keysByType[into.Type()]
	applies := func(k key) bool { return kind == "" || len(k.types) == 0 || slices.Contains(k.types, kind) }
	for _, name := range slices.Sorted(maps.Keys(t.values)) {
		if len(t.loader.problems) > maxProblems {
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
