// Package shape reduces a log line to its template: the words that the program
// wrote, with <*> for each value that it filled in.
//
// A shape depends on nothing but the line, so it is the same on every host and
// after every restart. Stored groups are keyed by it, and a change to the rules
// here starts their cooldowns anew. Where a word could be either, the rules
// lean to keeping it: one error in two groups is an alert too many, but two
// errors in one group is an alert lost.
package shape

import (
	"fmt"
	"hash/crc32"
	"strings"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/ascii"
)

const (
	// mask stands for a variable part, or for a run of them.
	mask = "<*>"
	// maxShape is the greatest length of a shape, in bytes.
	maxShape = 256
	// maxLine is how much of a line is read.
	maxLine = 64 << 10
	// maxTemplate is how much of a template tells shapes apart. It is counted
	// after masking, so that the lengths of values do not move the cut.
	maxTemplate = 2 << 10
	// maxEnclosed is how far ahead a closing quote or bracket is looked for.
	maxEnclosed = 4 << 10
	// maxDepth bounds the nesting of quotes and JSON objects.
	maxDepth = 6
)

// Of returns the template of a line, as valid UTF-8 of at most 256 bytes. A
// longer template is cut, and ends in a hash of the whole.
func Of(line string) string {
	line = withoutColours(line[:min(len(line), maxLine)])
	line = strings.ToValidUTF8(line, "\uFFFD")
	t := template{text: make([]byte, 0, maxShape)}
	t.addLine(line, 0)
	return shorten(t.text)
}

// shorten fits a template into maxShape bytes.
func shorten(text []byte) string {
	if len(text) <= maxShape {
		return strings.TrimSpace(string(text))
	}
	suffix := fmt.Sprintf("… #%08x", crc32.ChecksumIEEE(text[:min(len(text), maxTemplate)]))
	end := maxShape - len(suffix)
	for !utf8.RuneStart(text[end]) {
		end--
	}
	return string(text[:end]) + suffix
}

// withoutColours removes a terminal's control sequences.
func withoutColours(line string) string {
	const introducer = "\x1b["
	if !strings.Contains(line, introducer) {
		return line
	}
	var plain strings.Builder
	for line != "" {
		before, sequence, _ := strings.Cut(line, introducer)
		plain.WriteString(before)
		line = strings.TrimLeft(sequence, "0123456789;:?")
		if line != "" && ascii.IsLetter(line[0]) {
			line = line[1:]
		}
	}
	return plain.String()
}
