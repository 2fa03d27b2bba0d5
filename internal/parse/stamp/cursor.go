package stamp

import "github.com/logkarp/logkarp/internal/ascii"

// maxStampSize is more than any known form takes.
const maxStampSize = 64

// A cursor is a place in a text. A method that fails may leave it anywhere,
// unless its name starts with "skip".
type cursor struct {
	text []byte
	at   int
}

// lower is only right for letters, but makes no letter of any other byte.
func lower(b byte) byte { return b | 0x20 }

// peek returns the byte that is n ahead, or 0 past the end.
func (c *cursor) peek(n int) byte {
	if i := c.at + n; i < len(c.text) {
		return c.text[i]
	}
	return 0
}

func (c *cursor) rest() []byte { return c.text[c.at:] }

func (c *cursor) atWordEnd() bool { return !ascii.IsDigit(c.peek(0)) && !ascii.IsLetter(c.peek(0)) }

// atNameEnd is false within a name or an address, such as pm-1 or 2001:db8::1.
func (c *cursor) atNameEnd() bool {
	goesOn := ascii.IsDigit(c.peek(1)) || ascii.IsLetter(c.peek(1)) || c.peek(1) == ':'
	return c.atWordEnd() && (!goesOn || !c.isOneOf("-._/:"))
}

// isOneOf reports whether the next byte is in the set.
func (c *cursor) isOneOf(set string) bool {
	next := c.peek(0)
	for i := range len(set) {
		if set[i] == next {
			return true
		}
	}
	return false
}

func (c *cursor) skip(b byte) bool {
	if c.at < len(c.text) && c.text[c.at] == b {
		c.at++
		return true
	}
	return false
}

func (c *cursor) skipText(text string) bool {
	end := c.at + len(text)
	if end > len(c.text) || string(c.text[c.at:end]) != text {
		return false
	}
	c.at = end
	return true
}

// skipOneOf skips one byte, if it is in the set.
func (c *cursor) skipOneOf(set string) bool {
	found := c.isOneOf(set)
	if found {
		c.at++
	}
	return found
}

func (c *cursor) skipSpaces() bool {
	start := c.at
	for c.peek(0) == ' ' || c.peek(0) == '\t' {
		c.at++
	}
	return c.at > start
}

// number reads a run of digits. Its value has no meaning if it overflows.
func (c *cursor) number() (value, digits int) {
	for _, b := range c.rest() {
		if !ascii.IsDigit(b) {
			break
		}
		value = value*10 + int(b-'0')
		digits++
	}
	c.at += digits
	return value, digits
}

// smallNumber reads a number of one or two digits.
func (c *cursor) smallNumber() (int, bool) {
	value, digits := c.number()
	return value, digits == 1 || digits == 2
}

func (c *cursor) letters() []byte {
	rest := c.rest()
	size := 0
	for size < len(rest) && ascii.IsLetter(rest[size]) {
		size++
	}
	c.at += size
	return rest[:size]
}

// fraction reads the digits after a decimal point, as billionths.
func (c *cursor) fraction() int {
	value := 0
	for range 9 {
		value *= 10
		if ascii.IsDigit(c.peek(0)) {
			value += int(c.peek(0) - '0')
			c.at++
		}
	}
	c.number()
	return value
}

// optionalFraction reads a decimal point or comma and its digits, if they are there.
func (c *cursor) optionalFraction() int {
	if ascii.IsDigit(c.peek(1)) && c.skipOneOf(".,") {
		return c.fraction()
	}
	return 0
}
