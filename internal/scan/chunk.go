package scan

import "strconv"

// A chunk is some output on its way from a worker to the printer.
//
// A worker with a later part of a file does not know how many lines come before
// that. So it leaves the line numbers out of the text, and the printer fills them in.
type chunk struct {
	text    []byte
	numbers []missingNumber
	// opensGroup marks an input's first group of context, which is separated from any earlier output.
	opensGroup bool
}

// A missingNumber belongs at text[at]. It is that of a line, counted from 1 in its job.
type missingNumber struct {
	at   int
	line int64
}

func (c *chunk) isEmpty() bool { return len(c.text) == 0 && !c.opensGroup }

// emptied returns a chunk that reuses the memory of c.
func (c *chunk) emptied() chunk { return chunk{text: c.text[:0], numbers: c.numbers[:0]} }

func (c *chunk) addNumber(line int64) {
	c.numbers = append(c.numbers, missingNumber{at: len(c.text), line: line})
}

func (c *chunk) add(other *chunk) {
	for _, n := range other.numbers {
		c.numbers = append(c.numbers, missingNumber{at: len(c.text) + n.at, line: n.line})
	}
	c.text = append(c.text, other.text...)
}

// appendNumbered appends the text with its numbers, given how many lines the earlier jobs had.
func (c *chunk) appendNumbered(dst []byte, linesBefore int64) []byte {
	done := 0
	for _, n := range c.numbers {
		dst = strconv.AppendInt(append(dst, c.text[done:n.at]...), linesBefore+n.line, 10)
		done = n.at
	}
	return append(dst, c.text[done:]...)
}
