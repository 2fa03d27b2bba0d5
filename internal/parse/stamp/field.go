package stamp

import (
	"bytes"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// A field is a source's time_field.
type field struct {
	name string
	// paths are the gjson paths that the name can mean, since a dot may be part
	// of a key, or lead into an object.
	paths []string
}

func newField(name string) *field {
	f := &field{name: name}
	keys := strings.Split(name, ".")
	for i, key := range keys {
		keys[i] = gjson.Escape(key)
	}
	for objects := range keys {
		lastKey := strings.Join(keys[objects:], `\.`)
		path := slices.Concat(keys[:objects], []string{lastKey})
		f.paths = append(f.paths, strings.Join(path, "."))
	}
	return f
}

// valueIn returns the field's value in a line of JSON or logfmt, or nil.
func (f *field) valueIn(line []byte) []byte {
	brace := bytes.IndexByte(line, '{')
	if brace >= 0 && bytes.IndexByte(line[:brace], '=') < 0 {
		for _, path := range f.paths {
			if value := gjson.GetBytes(line[brace:], path); value.Exists() {
				return jsonValue([]byte(value.Raw))
			}
		}
		if brace == 0 {
			return nil
		}
	}
	c := cursor{text: line}
	for c.at < len(line) {
		if key, value, ok := c.pair(); ok && string(key) == f.name {
			return beforeNextPair(value)
		}
	}
	return nil
}

// beforeNextPair ends a value that had no quotes at the next key. A key called
// time stays, since some programs write date=2026-01-05 time=09:30:00.
func beforeNextPair(value []byte) []byte {
	before, _, found := bytes.Cut(value, []byte("="))
	keyStart := bytes.LastIndexByte(before, ' ')
	if !found || keyStart < 0 || string(before[keyStart:]) == " time" {
		return value
	}
	return before[:keyStart]
}
