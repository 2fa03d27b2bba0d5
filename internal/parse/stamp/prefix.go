package stamp

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/ascii"
)

// A prefix describes what stands before a place in a line. Levels, names with
// digits or dots, and tags in brackets often stand before a line's own stamp.
// A plain word suggests that the message has begun.
type prefix struct {
	words      int
	plainWords int
	hasLevel   bool
	// plainBeforeTag is what plainWords was at the last opening bracket.
	plainBeforeTag int
}

// add notes a word.
func (p *prefix) add(word []byte, isProse bool) {
	p.words++
	switch {
	case string(word) == "-":
		p.endColumn()
	case isLevel(word):
		p.hasLevel = true
	case len(word) > 0 && word[0] == '/' && p.words > 1:
		p.plainWords = maxPlainWords + 1 // A client may have written what follows a path.
	case isProse:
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
	return string(word) == "-" || p.words == 0 && ascii.IsDigit(word[0]) && bytes.Count(word, []byte(".")) == 3
}

// isProse reports whether the word from start to the cursor reads as part of a message.
func (c *cursor) isProse(start int) bool {
	word := c.text[start:c.at]
	switch {
	case c.peek(0) == ':' && c.peek(1) == ' ':
		// A label such as "valid_until: " says what the date is. Only "Time: " is the line's own.
		return !bytes.ContainsAny(word, "0123456789") && len(word) > 1 && rankOf(word) != usual
	case c.peek(0) == ':' && start > 0 && c.text[start-1] == ':':
		return false // Python's logging writes a name so: ERROR:root:.
	default:
		return c.peek(0) != ']' && isPlain(word)
	}
}

// isPlain reports whether a word could be part of a sentence, in any script.
func isPlain(word []byte) bool {
	word = bytes.TrimSuffix(word, []byte("."))
	for _, b := range word {
		if !ascii.IsLetter(b) && b < 0x80 {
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
		switch c.peek(0) {
		case '|':
			before.endColumn()
		case '[':
			before.plainBeforeTag = before.plainWords
		case ']':
			before.plainWords = before.plainBeforeTag
		}
		c.at++
	}
}

// wordOrAddress is like word, but reads an IPv6 address whole. Its groups can
// look like a time, or like plain words.
func (c *cursor) wordOrAddress() []byte {
	start := c.at
	word := c.word()
	if c.peek(0) != ':' {
		return word
	}
	rest := c.text[start:min(len(c.text), start+maxStampSize)]
	address := rest[:len(rest)-len(bytes.TrimLeft(rest, "0123456789abcdef:."))]
	const fullColons = 7
	if len(address) <= len(word) || !bytes.Contains(address, []byte("::")) && bytes.Count(address, []byte(":")) < fullColons {
		return word
	}
	c.at = start + len(address)
	return address
}

// word reads up to the next delimiter, quote or equals sign.
func (c *cursor) word() []byte {
	rest := c.rest()
	rest = rest[:min(len(rest), maxPrefixSize)]
	for i, b := range rest {
		if !ascii.IsLetter(b) && (isDelimiter(b) || b == '"' || b == '=') {
			rest = rest[:i]
			break
		}
	}
	c.at += len(rest)
	return rest
}
