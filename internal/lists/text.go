package lists

import (
	"fmt"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/textfile"
)

const maxPatternSize = 64 << 10

// Text that is copied from a web page has these, and looks as if it should match.
const noBreakSpace = "\u00A0"

// NoBreakWarning is for a pattern of which [HasNoBreakSpace] is true.
const NoBreakWarning = "a pattern has a no-break space (U+00A0), which does not match an ordinary space"

// A list that was saved from a terminal, or made by grep --color, has these.
const (
	colourCode    = "\x1b["
	colourWarning = "a pattern has a terminal's colour code, so it matches only text with that same code"
)

// HasNoBreakSpace reports whether a pattern has a space that only looks like an ordinary one.
func HasNoBreakSpace(pattern string) bool { return strings.Contains(pattern, noBreakSpace) }

// PatternFault says what is wrong with a pattern, if anything.
func PatternFault(pattern string) string {
	switch {
	case pattern == "":
		return "empty pattern: it would match everywhere"
	case len(pattern) > maxPatternSize:
		return fmt.Sprintf("a pattern has %d bytes, and the limit is 64 KiB", len(pattern))
	default:
		return ""
	}
}

// readText reads a list in text mode.
func readText(name, raw string) (*List, error) {
	text, err := textfile.Decode(name, raw)
	if err != nil {
		return nil, err
	}
	if isWebPage(text) {
		return nil, problemAt(name, 0, webPageFault)
	}
	patterns, err := parsePatterns(name, text)
	if err != nil {
		return nil, err
	}
	list := &List{Entries: patterns, Info: schema.ListInfo{Name: name}}
	warnAbout := func(invisible, warning string) {
		before, _, found := strings.Cut(text, invisible)
		if found && slices.ContainsFunc(patterns, func(pattern string) bool { return strings.Contains(pattern, invisible) }) {
			list.Warnings = append(list.Warnings, problemAt(name, strings.Count(before, "\n")+1, warning))
		}
	}
	warnAbout(noBreakSpace, NoBreakWarning)
	warnAbout(colourCode, colourWarning)
	if form := suspectForm(patterns); form.name != "" {
		warning := fmt.Sprintf("it looks like %s, but each whole line is searched for as text: set match = %q (as a flag, --match %[2]s)", form.name, form.match)
		list.Warnings = append(list.Warnings, problemAt(name, 0, warning))
	}
	return list, nil
}

func parsePatterns(name, text string) ([]string, error) {
	patterns := make([]string, 0, min(strings.Count(text, "\n")+1, MaxEntries))
	number := 0
	for line := range strings.Lines(text) {
		number++
		line = trimLine(line)
		if line == "" || line[0] == '#' {
			continue
		}
		if strings.HasPrefix(line, `\#`) {
			line = line[1:]
		}
		if fault := PatternFault(line); fault != "" {
			if form := suspectForm([]string{line}); form.name != "" {
				fault += fmt.Sprintf(": it looks like %s, so set match = %q", form.name, form.match)
			}
			return nil, problemAt(name, number, fault)
		}
		if len(patterns) == MaxEntries {
			return nil, problemAt(name, number, fmt.Sprintf("this is pattern %d, and the limit is 20 million", MaxEntries+1))
		}
		patterns = append(patterns, line)
	}
	return patterns, nil
}

// trimLine also takes off a byte-order mark, since lists are often concatenated, marks and all.
func trimLine(line string) string { return strings.TrimSpace(strings.TrimPrefix(line, "\uFEFF")) }

func problemAt(name string, line int, message string) schema.Problem {
	return schema.Problem{Place: schema.Place{File: name, Line: line}, Message: message}
}
