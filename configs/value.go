package configs

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/dustin/go-humanize"
)

// set decodes one value. Its errors never quote a string that could be secret.
func (t table) set(field reflect.Value, k key) (err error) {
	switch to := field.Addr().Interface().(type) {
	case *string:
		text, ok := as[string](t, k.name)
		if !ok && k.is == "number" {
			var n int64
			n, ok = as[int64](t, k.name)
			text = strconv.FormatInt(n, 10)
		}
		if !ok {
			return errors.New("expected a string in quotes")
		}
		*to, err = t.refine(text, k)
	case *[]string:
		*to, err = t.list(k)
	case *map[string]string:
		*to, err = t.pairs(k)
	case *bool:
		*to, err = expect[bool](t, k.name, "true or false, without quotes")
	case *int:
		if *to, err = expect[int](t, k.name, "a whole number, without quotes"); *to < 0 {
			return fmt.Errorf("%d is negative", *to)
		}
	case *time.Duration:
		*to, err = t.duration(k)
	case *Size:
		*to, err = t.size(k)
	}
	return err
}

func as[T any](t table, name string) (value T, ok bool) {
	err := t.doc.meta.PrimitiveDecode(t.values[name], &value)
	return value, err == nil
}

func expect[T any](t table, name, what string) (T, error) {
	value, ok := as[T](t, name)
	if !ok {
		return value, errors.New("expected " + what)
	}
	return value, nil
}

func (t table) list(k key) ([]string, error) {
	list, ok := as[[]string](t, k.name)
	if !ok {
		one, err := expect[string](t, k.name, "a string or a list of strings")
		if list = []string{one}; err != nil {
			return nil, err
		}
	}
	for i := range list {
		var err error
		if list[i], err = t.refine(list[i], k); err != nil {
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
		if pairs[name], err = t.refine(pairs[name], k); err != nil {
			return nil, err
		}
	}
	return pairs, nil
}

// measure returns the text of a duration or a size.
func (t table) measure(k key, example string) (string, error) {
	text, err := expect[string](t, k.name, "a number with a unit, in quotes, like "+example)
	if err != nil {
		return "", err
	}
	return t.refine(text, k)
}

func (t table) duration(k key) (time.Duration, error) {
	text, err := t.measure(k, `"90s"`)
	if err != nil {
		return 0, err
	}
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 {
		return 0, fmt.Errorf(`%q is not a positive duration like "90s", "10m" or "24h"`, text)
	}
	return d, nil
}

func (t table) size(k key) (Size, error) {
	if n, ok := as[int64](t, k.name); ok && n > 0 {
		return Size(n), nil
	}
	text, err := t.measure(k, `"64MiB"`)
	if err != nil {
		return 0, err
	}
	n, err := humanize.ParseBytes(text)
	if err != nil || n == 0 || n > math.MaxInt64 || strings.Contains(text, ",") {
		return 0, fmt.Errorf(`%q is not a positive size like "512KiB" or "1.5GiB"`, text)
	}
	return Size(n), nil
}

// refine expands, checks and anchors a string, as its key's tags ask.
func (t table) refine(text string, k key) (_ string, err error) {
	if (strings.HasPrefix(t.path, "source/") || strings.HasPrefix(t.path, "sink/")) && k.is != "name" && k.is != "regex" {
		if text, err = t.expand(text); err != nil {
			return "", err
		}
	}
	switch k.is {
	case "regex":
		err = checkRegex(text)
	case "glob", "path", "input":
		if text == "" {
			return "", errors.New("the path is empty")
		}
		folder := t.doc.folder
		if k.is == "glob" {
			if folder = EscapeGlob(folder); !doublestar.ValidatePattern(text) {
				return "", fmt.Errorf("%q is not a valid glob", text)
			}
		}
		if text = anchor(folder, text); k.is == "input" {
			t.l.cfg.Inputs.note(text)
		}
	}
	return text, err
}

func checkRegex(text string) error {
	_, err := regexp.Compile(text)
	switch {
	case strings.Contains(text, "\b"):
		return errors.New(`in double quotes, \b is a backspace: put a regex in single quotes`)
	case err != nil && slices.ContainsFunc([]string{"(?=", "(?!", "(?<=", "(?<!"}, func(look string) bool { return strings.Contains(text, look) }):
		return errors.New(`RE2 cannot look ahead or behind: in a rule, use "require" or "unless"`)
	default:
		return err
	}
}

func anchor(folder, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(folder, path)
}

var reference = regexp.MustCompile(`\$\$\{|\$\{[^}]*\}?`)

// expand replaces ${NAME} and ${file:PATH}. $${ stands for ${.
func (t table) expand(text string) (string, error) {
	var first error
	text = reference.ReplaceAllStringFunc(text, func(ref string) string {
		value, err := t.resolve(ref)
		if first == nil {
			first = err
		}
		return value
	})
	return text, first
}

func (t table) resolve(ref string) (string, error) {
	if ref == "$${" {
		return "${", nil
	}
	name, closed := strings.CutSuffix(ref[len("${"):], "}")
	if !closed {
		return "", errors.New("${ has no closing }; write $${ for a literal one")
	}
	path, isFile := strings.CutPrefix(name, "file:")
	if !isFile {
		value, ok := os.LookupEnv(name)
		if !ok {
			return "", fmt.Errorf("the environment variable %s is not set", name)
		}
		return value, nil
	}
	if dir := os.Getenv("CREDENTIALS_DIRECTORY"); dir != "" {
		if _, err := os.Stat(anchor(dir, path)); err == nil {
			path = anchor(dir, path)
		}
	}
	path = anchor(t.doc.folder, path)
	t.l.cfg.Inputs.note(path)
	value, err := readText(path, maxConfigSize)
	return strings.TrimSpace(value), err
}
