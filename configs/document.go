package configs

import (
	"errors"
	"path/filepath"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/logkarp/logkarp/internal/lazy"
)

// A document is one parsed TOML file.
type document struct {
	file string
	// folder is where the file's relative paths start.
	folder  string
	meta    toml.MetaData
	outline outline
}

// open reads and parses a file, and returns its top-level table.
func (l *loader) open(path string) (table, bool) {
	l.cfg.Inputs.note(absolute(path))
	text, err := readText(path)
	if problem, failed := errors.AsType[Problem](err); failed {
		return l.refuse(problem)
	}
	return l.parse(path, text)
}

// refuse notes why a file cannot be parsed.
func (l *loader) refuse(problems ...Problem) (table, bool) {
	l.problems = append(l.problems, problems...)
	l.incomplete = true
	return table{}, false
}

func (l *loader) parse(path, text string) (table, bool) {
	doc := &document{file: path, folder: filepath.Dir(absolute(path)), outline: newOutline(path, text)}
	if len(doc.outline.faults) > 0 {
		return l.refuse(doc.outline.faults...)
	}
	var values map[string]toml.Primitive
	meta, err := toml.Decode(text, &values)
	if err != nil {
		return l.refuse(syntaxProblem(path, err))
	}
	doc.meta = meta
	return table{loader: l, doc: doc}.child("", "", values), true
}

// bareValue matches the parser's messages that quote a whole value.
var bareValue = lazy.Regexp(`^expected value but found "|^(?i:invalid (?:integer|float|datetime))|is out of range for`)

func syntaxProblem(path string, err error) Problem {
	syntax, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return Problem{Place: Place{File: path}, Message: err.Error()}
	}
	message := syntax.Message
	switch {
	case strings.Contains(message, "already been defined") && strings.HasSuffix(syntax.LastKey, ".name"):
		message += " Is a line like [[" + strings.TrimSuffix(syntax.LastKey, ".name") + "]] missing above?"
	case strings.Contains(message, "to end with a newline"):
		message += `: text and durations need quotes, as in "10m"`
	case bareValue().MatchString(message):
		// Under a misspelt key, the value that the parser has quoted may be a secret.
		message = "the value cannot be read: text needs quotes, true and false are in lower case, and a number has no leading zero"
	}
	// The parser quotes what it found, which after these keys is a secret.
	for _, secret := range []string{"url", "pattern_urls", "heartbeat_url", "secret", "token", "routing_key", "headers"} {
		if strings.Contains("."+syntax.LastKey, "."+secret) && !strings.Contains(message, "already") {
			message = "invalid TOML at or after " + secret + ": is a quote missing?"
		}
	}
	return Problem{Place: Place{File: path, Line: syntax.Position.Line}, Message: message}
}
