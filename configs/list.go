package configs

import (
	"fmt"
	"slices"
	"strings"
)

// The first limit is on one pattern, and the others are on all of a config's.
const (
	maxPatternSize  = 64 << 10
	maxPatterns     = 20_000_000
	maxPatternBytes = 2 << 30
)

// parseList returns the patterns of a list file. An error is a Problem.
func parseList(path, text string) ([]string, error) {
	patterns := make([]string, 0, min(strings.Count(text, "\n")+1, maxPatterns))
	number := 0
	for line := range strings.Lines(text) {
		number++
		// Lists are often concatenated, byte-order marks and all.
		line = strings.TrimSpace(strings.TrimPrefix(line, "\uFEFF"))
		if line == "" || line[0] == '#' {
			continue
		}
		if strings.HasPrefix(line, `\#`) {
			line = line[1:]
		}
		if fault := patternFault(line); fault != "" {
			return nil, Problem{Place: Place{File: path, Line: number}, Message: fault}
		}
		if len(patterns) == maxPatterns {
			return nil, Problem{Place: Place{File: path, Line: number}, Message: fmt.Sprintf("this is pattern %d, and the limit is 20 million", maxPatterns+1)}
		}
		patterns = append(patterns, line)
	}
	return patterns, nil
}

// patternFault says what is wrong with a pattern, if anything.
func patternFault(pattern string) string {
	switch {
	case pattern == "":
		return "empty pattern: it would match everywhere"
	case len(pattern) > maxPatternSize:
		return fmt.Sprintf("a pattern has %d bytes, and the limit is 64 KiB", len(pattern))
	default:
		return ""
	}
}

// Text that is copied from a web page has these, and looks as if it should match.
const (
	noBreakSpace   = "\u00A0"
	noBreakWarning = "a pattern has a no-break space (U+00A0), which does not match an ordinary space"
)

// A list that was saved from a terminal, or made by grep --color, has these.
const (
	colourCode    = "\x1b["
	colourWarning = "a pattern has a terminal's colour code, so it matches only text with that same code"
)

func hasNoBreakSpace(pattern string) bool { return strings.Contains(pattern, noBreakSpace) }

// readLists fills r.Lists. A list that several rules name is read once.
func (l *loader) readLists(r *Rule, t table) {
	for i, path := range r.PatternFiles {
		list, err := l.readList(path, t)
		if err != nil {
			t.failItem("pattern_files", i, "pattern list %v", err)
			continue
		}
		r.Lists = append(r.Lists, list)
	}
}

// readList returns the patterns of a list file. Only the first rule that names the
// file gets its warnings.
func (l *loader) readList(path string, t table) ([]string, error) {
	if list, ok := l.lists[path]; ok {
		return list, nil
	}
	l.cfg.Inputs.note(path)
	text, err := readText(path, maxPatternBytes+2*maxPatterns)
	if err != nil {
		return nil, err
	}
	list, err := parseList(path, text)
	if err != nil {
		return nil, err
	}
	if len(list) == 0 {
		t.warn("pattern_files", "the list %s holds no patterns", path)
	}
	warnAbout := func(invisible, warning string) {
		before, _, found := strings.Cut(text, invisible)
		if found && slices.ContainsFunc(list, func(pattern string) bool { return strings.Contains(pattern, invisible) }) {
			t.warn("pattern_files", "%s:%d: %s", path, strings.Count(before, "\n")+1, warning)
		}
	}
	warnAbout(noBreakSpace, noBreakWarning)
	warnAbout(colourCode, colourWarning)
	l.lists[path] = list
	return list, nil
}

// countPatterns adds a rule's patterns to the totals, and refuses the rule that
// takes those over a limit.
func (l *loader) countPatterns(r *Rule, t table) {
	wasWithin := l.patterns <= maxPatterns && l.patternBytes <= maxPatternBytes
	for _, list := range append([][]string{r.Patterns, r.Require, r.Unless}, r.Lists...) {
		l.patterns += int64(len(list))
		for _, pattern := range list {
			l.patternBytes += int64(len(pattern))
		}
	}
	if wasWithin && (l.patterns > maxPatterns || l.patternBytes > maxPatternBytes) {
		t.fail("", "this makes %d patterns of %d bytes in all, and the limits are 20 million and 2 GiB", l.patterns, l.patternBytes)
	}
}
