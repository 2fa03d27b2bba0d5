package stamp

import "bytes"

const (
	// A line's own stamp starts within this many bytes and words.
	maxPrefixSize  = 160
	maxPrefixWords = 10
	// maxPlainWords allows for a host and a program. More of them are a sentence.
	maxPlainWords = 2
)

// A prefix describes what stands before a place in a line. Levels, names with
// digits or dots, and tags in brackets often stand before a line's own stamp.
// A plain word suggests that the message has begun.
type prefix struct {
	words      int
	plainWords int
	hasLevel   bool
}

// findInText takes the first thing in a line that looks like a date, and never a later one.
func (f *Finder) findInText(line []byte) (Stamp, Outcome) {
	c := cursor{text: line, zones: f.zones}
	var before prefix
	for before.words <= maxPrefixWords && before.plainWords <= maxPlainWords {
		c.skipDelimiters(&before)
		start := c.at
		if start >= min(len(line), maxPrefixSize) || line[start] == '"' {
			break
		}
		if line[start] == '{' && before.plainWords == 0 {
			return f.findInJSON(c.rest())
		}
		if s, outcome := c.readDate(); outcome != None {
			return c.judge(s, outcome, start, before)
		}
		c.at = start
		if before.words == 0 && isDigit(line[start]) {
			if s, ok := c.readLeadingEpoch(); ok {
				return s, Found
			}
			c.at = start
		}
		word := c.word()
		if c.peek(0) == '=' && len(word) > 0 {
			if before.plainWords > 0 {
				break
			}
			return f.findInLogfmt(line[start:])
		}
		if before.suggestsAccessLog(word) {
			if s, outcome := f.findInAccessLog(line); outcome != None {
				return settle(s, outcome)
			}
		}
		if len(word) == 0 {
			c.at++
		}
		before.add(word, c.peek(0))
	}
	return Stamp{}, None
}

// settle turns the Misfit of a known form into None, since nothing was configured.
func settle(s Stamp, outcome Outcome) (Stamp, Outcome) {
	if outcome == Misfit {
		return Stamp{}, None
	}
	return s, outcome
}

// judge decides whether the date from start to the cursor is the line's own.
// After plain words that takes a further sign.
func (c *cursor) judge(s Stamp, outcome Outcome, start int, before prefix) (Stamp, Outcome) {
	if before.plainWords == 0 {
		return settle(s, outcome)
	}
	if outcome != Found {
		return Stamp{}, None
	}
	// Go's log package writes a program's prefix before 2026/01/05.
	isGoLog := c.text[start+len("2026")] == '/'
	isBracketed := c.text[start-1] == '['
	if before.words == 1 && (isGoLog || isBracketed) && len(c.rest()) > 1 {
		return s, Found
	}
	c.skipDelimiters(&before)
	if isLevel(c.word()) {
		return s, Found
	}
	return Stamp{}, None
}

// add notes a word, and is told the byte that follows it.
func (p *prefix) add(word []byte, next byte) {
	p.words++
	switch {
	case string(word) == "-":
		p.endColumn()
	case isLevel(word):
		p.hasLevel = true
	case len(word) > 0 && word[0] == '/' && p.words > 1:
		p.plainWords = maxPlainWords + 1 // A client may have written what follows a path.
	case next != ']' && isPlain(word):
		p.plainWords++
	}
}

// endColumn notes a bar or a dash. A single word before that is a name.
func (p *prefix) endColumn() {
	if p.plainWords == 1 {
		p.plainWords = 0
	}
}

// suggestsAccessLog reports whether a word could be a client's address, or the
// dash that stands for its identity.
func (p *prefix) suggestsAccessLog(word []byte) bool {
	if p.hasLevel || len(word) == 0 {
		return false
	}
	return string(word) == "-" || p.words == 0 && isDigit(word[0]) && bytes.Count(word, []byte(".")) == 3
}

// isPlain reports whether a word could be part of a sentence, in any script.
func isPlain(word []byte) bool {
	word = bytes.TrimSuffix(word, []byte("."))
	for _, b := range word {
		if !isLetter(b) && b < 0x80 {
			return false
		}
	}
	return len(word) > 1
}

func isLevel(word []byte) bool {
	var buffer [len("information")]byte
	switch string(foldKey(buffer[:], word)) {
	case "trace", "debug", "info", "information", "notice", "warn", "warning", "error", "severe", "crit", "critical",
		"alert", "emerg", "fatal", "panic", "fine", "verbose", "log", "trc", "dbg", "inf", "wrn", "err", "ftl", "debu", "erro", "fata":
		return true
	}
	return false
}

func isDelimiter(b byte) bool {
	switch b {
	case ' ', '\t', '[', ']', '(', ')', '<', '>', '|', ':', ',', ';', '*', '#':
		return true
	}
	return false
}

// skipDelimiters also skips quotes if the line starts with one, as CSV does.
func (c *cursor) skipDelimiters(before *prefix) {
	for isDelimiter(c.peek(0)) || c.peek(0) == '"' && c.text[0] == '"' {
		if c.peek(0) == '|' {
			before.endColumn()
		}
		c.at++
	}
}

// word reads up to the next delimiter, quote or equals sign.
func (c *cursor) word() []byte {
	rest := c.rest()
	rest = rest[:min(len(rest), maxPrefixSize)]
	for i, b := range rest {
		if !isLetter(b) && (isDelimiter(b) || b == '"' || b == '=') {
			rest = rest[:i]
			break
		}
	}
	c.at += len(rest)
	return rest
}
