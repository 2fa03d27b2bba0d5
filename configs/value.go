package configs

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/internal/duration"
)

// set decodes one value. Its errors never quote a string that could be secret.
func (t table) set(field reflect.Value, k key) (err error) {
	switch to := field.Addr().Interface().(type) {
	case *string:
		text, ok := decodeAs[string](t, k.name)
		if !ok && k.is == "number" {
			var n int64
			n, ok = decodeAs[int64](t, k.name)
			text = strconv.FormatInt(n, 10)
		}
		if !ok {
			return errors.New("expected a string in quotes")
		}
		*to, err = t.interpret(text, k)
	case *[]string:
		*to, err = t.list(k)
	case *map[string]string:
		*to, err = t.pairs(k)
	case *bool:
		*to, err = expect[bool](t, k.name, "true or false, without quotes")
	case **bool:
		*to = new(bool)
		**to, err = expect[bool](t, k.name, "true or false, without quotes")
	case *int:
		*to, err = expect[int](t, k.name, "a whole number, without quotes")
		if *to < 0 {
			return fmt.Errorf("%d is negative", *to)
		}
	case *time.Duration:
		*to, err = t.duration(k)
	case *Size:
		*to, err = t.size(k)
	case **Sequence:
		*to, err = t.sequence(k)
	case *[]Source, *[]Rule, *[]Sink, *HTTP, *Web:
		// Tables are decoded by themselves.
	default:
		return fmt.Errorf("a value of the type %s cannot be decoded", field.Type())
	}
	return err
}

// decodeAs returns a key's value, if that is a T.
func decodeAs[T any](t table, name string) (value T, ok bool) {
	err := t.doc.meta.PrimitiveDecode(t.values[name], &value)
	return value, err == nil
}

// expect is decodeAs with an error that says what was expected.
func expect[T any](t table, name, what string) (T, error) {
	value, ok := decodeAs[T](t, name)
	if !ok {
		return value, errors.New("expected " + what)
	}
	return value, nil
}

// list decodes a list of strings. A single string is a list of one.
func (t table) list(k key) ([]string, error) {
	list, ok := decodeAs[[]string](t, k.name)
	if !ok {
		one, err := expect[string](t, k.name, "a string or a list of strings")
		if err != nil {
			return nil, err
		}
		list = []string{one}
	}
	for i := range list {
		var err error
		list[i], err = t.interpret(list[i], k)
		if err != nil {
			t.failItem(k.name, i, "%s: %v", k.name, err)
		}
	}
	return list, nil
}

func (t table) pairs(k key) (map[string]string, error) {
	const what = `a table of strings, like { name = "value" }`
	pairs, err := expect[map[string]string](t, k.name, what)
	if err != nil || pairs == nil {
		return nil, errors.New("expected " + what)
	}
	for name := range pairs {
		pairs[name], err = t.interpret(pairs[name], k)
		if err != nil {
			return nil, err
		}
	}
	return pairs, nil
}

// quantity returns the text of a duration or a size.
func (t table) quantity(k key, example string) (string, error) {
	text, err := expect[string](t, k.name, "a number with a unit, in quotes, like "+example)
	if err != nil {
		return "", err
	}
	return t.interpret(text, k)
}

func (t table) duration(k key) (time.Duration, error) {
	text, err := t.quantity(k, `"90s"`)
	if err != nil {
		return 0, err
	}
	d, err := duration.Parse(text)
	if err != nil || d < 0 || d == 0 && k.is != "optional" {
		return 0, fmt.Errorf(`%q is not a positive duration like "90s", "10m", "24h" or "7d"`, text)
	}
	return d, nil
}

func (t table) size(k key) (Size, error) {
	if n, ok := decodeAs[int64](t, k.name); ok && n > 0 {
		return Size(n), nil
	}
	text, err := t.quantity(k, `"64MiB"`)
	if err != nil {
		return 0, err
	}
	n, err := humanize.ParseBytes(text)
	if err != nil || n == 0 || n > math.MaxInt64 || strings.Contains(text, ",") {
		return 0, fmt.Errorf(`%q is not a positive size like "512KiB" or "1.5GiB"`, text)
	}
	return Size(n), nil
}

// interpret expands, checks and anchors a string, as its key's tags ask.
func (t table) interpret(text string, k key) (string, error) {
	inSourceOrSink := strings.HasPrefix(t.path, "source/") || strings.HasPrefix(t.path, "sink/")
	if inSourceOrSink && k.is != "name" && k.is != "regex" || k.is == "secret" {
		expanded, err := t.expand(text)
		if err != nil {
			return "", err
		}
		text = expanded
	}
	switch k.is {
	case "regex":
		return text, checkRegex(text)
	case "glob", "path", "input":
		return t.interpretPath(text, k)
	default:
		return text, nil
	}
}

// interpretPath makes a path or a glob absolute.
func (t table) interpretPath(text string, k key) (string, error) {
	if text == "" {
		return "", errors.New("the path is empty")
	}
	if k.is == "glob" {
		if !doublestar.ValidatePattern(text) {
			return "", fmt.Errorf("%q is not a valid glob", text)
		}
		return anchorGlob(t.doc.folder, text), nil
	}
	path := anchorPath(t.doc.folder, text)
	if k.is == "input" {
		t.loader.cfg.Inputs.note(path)
	}
	return path, nil
}

func checkRegex(text string) error {
	if strings.Contains(text, "\b") {
		return errors.New(`in double quotes, \b is a backspace: put a regex in single quotes`)
	}
	if _, err := regexp.Compile(text); err != nil {
		return explainRegexError(text, err)
	}
	return nil
}

// explainRegexError replaces the parser's error where a regex was written for another engine.
func explainRegexError(text string, err error) error {
	if slices.ContainsFunc([]string{"(?=", "(?!", "(?<=", "(?<!"}, func(look string) bool { return strings.Contains(text, look) }) {
		return errors.New(`RE2 cannot look ahead or behind: in a rule, use "require" or "unless"`)
	}
	return err
}
