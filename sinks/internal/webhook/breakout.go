package webhook

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/sinks/event"
)

// A template may put a field between quotes of its own, as in "{{.Fields.user}}".
// A quote in that field could then end the string, and add keys to the body.

// breaksOut reports whether log text has changed the structure of a valid JSON body.
// It compares that with the body of the same event without its quotes.
func (t *bodyTemplate) breaksOut(e *event.Event, body []byte) bool {
	tame, hadQuotes := withoutQuotes(e)
	if !hadQuotes {
		return false
	}
	reference, err := t.execute(tame)
	return err == nil && json.Valid(reference) && !bytes.Equal(outsideStrings(body), outsideStrings(reference))
}

// withoutQuotes returns a copy of an event whose log text has no quote or backslash.
// The line stays, because a template that it could break is refused at the start.
func withoutQuotes(e *event.Event) (_ *event.Event, hadQuotes bool) {
	tame := func(text string) string {
		if !strings.ContainsAny(text, `"\`) {
			return text
		}
		hadQuotes = true
		return strings.NewReplacer(`"`, "_", `\`, "_").Replace(text)
	}
	copied := *e
	copied.Host, copied.Path = tame(e.Host), tame(e.Path)
	copied.Fields, copied.Group = maps.Clone(e.Fields), maps.Clone(e.Group)
	for _, values := range []map[string]string{copied.Fields, copied.Group} {
		for name, value := range values {
			values[name] = tame(value)
		}
	}
	copied.Before, copied.After = slices.Clone(e.Before), slices.Clone(e.After)
	for _, lines := range [][]string{copied.Before, copied.After} {
		for i, line := range lines {
			lines[i] = tame(line)
		}
	}
	return &copied, hadQuotes
}

// outsideStrings returns valid JSON with each of its strings emptied.
func outsideStrings(body []byte) (outside []byte) {
	inString := false
	for i := 0; i < len(body); i++ {
		switch c := body[i]; {
		case c == '"':
			inString = !inString
			outside = append(outside, c)
		case !inString:
			outside = append(outside, c)
		case c == '\\':
			i++
		}
	}
	return outside
}
