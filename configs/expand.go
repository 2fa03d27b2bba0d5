package configs

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
)

var reference = lazy.Regexp(`\$\$\{|\$\{[^}]*\}?`)

// expand replaces ${NAME} and ${file:PATH}. $${ stands for ${.
func (t table) expand(text string) (string, error) {
	var first error
	text = reference().ReplaceAllStringFunc(text, func(ref string) string {
		value, err := t.resolve(ref)
		if first == nil {
			first = err
		}
		return value
	})
	return text, first
}

// resolve returns what one reference stands for.
func (t table) resolve(ref string) (string, error) {
	if ref == "$${" {
		return "${", nil
	}
	name, closed := strings.CutSuffix(ref[len("${"):], "}")
	if !closed {
		return "", errors.New("${ has no closing }; write $${ for a literal one")
	}
	path, namesFile := strings.CutPrefix(name, "file:")
	if !namesFile {
		value, ok := os.LookupEnv(name)
		if !ok {
			return "", fmt.Errorf("the environment variable %s is not set", name)
		}
		return value, nil
	}
	isCredential := !strings.Contains(path, "/")
	if dir := os.Getenv("CREDENTIALS_DIRECTORY"); dir != "" {
		if _, err := os.Stat(anchor(dir, path)); err == nil {
			path = anchor(dir, path)
		}
	}
	path = anchorPath(t.doc.folder, path)
	t.loader.cfg.Inputs.note(path)
	value, err := readText(path)
	if err != nil && isCredential && !isFile(path) {
		return "", fmt.Errorf("%w; nor is it in $CREDENTIALS_DIRECTORY, where LoadCredential puts the secrets of a service", err)
	}
	return strings.TrimSpace(value), err
}
