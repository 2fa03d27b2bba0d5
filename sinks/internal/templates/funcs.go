// Package templates has the functions of a webhook's body and of a command's arguments.
package templates

import (
	"errors"
	"fmt"
	"reflect"
	"text/template"

	"github.com/logkarp/logkarp/sinks/internal/post"
)

// Funcs adds json, and replaces index and slice. Go's own fail beyond
// the end of a list or a text, which would cost the event: an absent event has
// no match and no line, and the first line of a log has nothing before it.
func Funcs() template.FuncMap {
	return template.FuncMap{"json": toJSON, "index": indexOrZero, "slice": sliceWithin}
}

func toJSON(value reflect.Value) (string, error) {
	if !value.IsValid() {
		return "null", nil
	}
	text, err := post.Marshal(value.Interface())
	return string(text), err
}

// indexOrZero is index, with an empty value for an element that is not there.
func indexOrZero(item reflect.Value, keys ...reflect.Value) (reflect.Value, error) {
	for _, key := range keys {
		var err error
		item, err = elementOrZero(item, key)
		if err != nil {
			return reflect.Value{}, err
		}
	}
	return item, nil
}

func elementOrZero(item, key reflect.Value) (reflect.Value, error) {
	switch item.Kind() {
	case reflect.Map:
		if key.Kind() != reflect.String {
			return reflect.Value{}, errors.New("the key must be a name in quotes")
		}
		value := item.MapIndex(key)
		if !value.IsValid() {
			return reflect.Zero(item.Type().Elem()), nil
		}
		return value, nil
	case reflect.Slice, reflect.String:
		position, err := positionOf(key)
		switch {
		case err != nil:
			return reflect.Value{}, err
		case position < item.Len():
			return item.Index(position), nil
		case item.Kind() == reflect.String:
			return reflect.ValueOf(byte(0)), nil
		}
		return reflect.Zero(item.Type().Elem()), nil
	}
	return reflect.Value{}, fmt.Errorf("a value of kind %v has no elements", item.Kind())
}

// sliceWithin is slice, with bounds that stop at the end of the item.
func sliceWithin(item reflect.Value, bounds ...reflect.Value) (reflect.Value, error) {
	if item.Kind() != reflect.Slice && item.Kind() != reflect.String {
		return reflect.Value{}, fmt.Errorf("a value of kind %v cannot be sliced", item.Kind())
	}
	// The third bound is a capacity, which changes nothing that a template shows.
	positions := []int{0, item.Len(), 0}
	if len(bounds) > len(positions) {
		return reflect.Value{}, errors.New("there are too many bounds")
	}
	for i, bound := range bounds {
		position, err := positionOf(bound)
		if err != nil {
			return reflect.Value{}, err
		}
		positions[i] = min(position, item.Len())
	}
	if positions[0] > positions[1] {
		return reflect.Value{}, errors.New("the start is after the end")
	}
	return item.Slice(positions[0], positions[1]), nil
}

func positionOf(number reflect.Value) (int, error) {
	switch {
	case number.CanUint():
		return int(number.Uint()), nil
	case number.CanInt() && number.Int() >= 0:
		return int(number.Int()), nil
	}
	return 0, errors.New("a position must be a whole number, from 0 up")
}
