package stamp

import "github.com/logkarp/logkarp/internal/ascii"

const (
	// A line's own stamp starts within this many bytes and words.
	maxPrefixSize  = 160
	maxPrefixWords = 10
	// maxPlainWords allows for a host and a program. More of them are a sentence.
	maxPlainWords = 2
)

// findInText takes the first thing in a line that looks like a date, and never a later one.
func (f *Finder) findInText(line []byte) (Stamp, Outcome) {
	c := cursor{text: line}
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
		if s, outcome := c.readDate(f.zones); outcome != None {
			return c.judge(s, outcome, start, before)
		}
		c.at = start
		if before.words == 0 && ascii.IsDigit(line[start]) {
			if s, ok := c.readLeadingEpoch(); ok {
				return s, Found
			}
			c.at = start
		}
		word := c.wordOrAddress()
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
		before.add(word, c.isProse(start))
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
	// A date that a message mentions seldom has a fraction of a second.
	fraction := cursor{text: c.text[:c.at], at: start + len("2026-01-05T09:30:00")}
	if before.words == 1 && (isGoLog || isBracketed || fraction.isOneOf(".,")) && len(c.rest()) > 1 {
		return s, Found
	}
	c.skipDelimiters(&before)
	if isLevel(c.word()) {
		return s, Found
	}
	return Stamp{}, None
}
