// Package census answers in one pass the three questions that every block is
// asked. With few patterns, a pass for each would cost as much as matching.
package census

import (
	"bytes"
	"encoding/binary"
)

// A Census describes a text.
type Census struct {
	Newlines int
	Escape   bool // it has a terminal's escape character
	NonASCII bool
}

// Portable is the twin of Take, in plain Go.
func Portable(text []byte) Census {
	c := Census{Newlines: bytes.Count(text, []byte{'\n'}), Escape: bytes.IndexByte(text, 0x1B) >= 0}
	var all uint64
	for ; len(text) >= 16; text = text[16:] {
		all |= binary.LittleEndian.Uint64(text) | binary.LittleEndian.Uint64(text[8:])
	}
	for _, b := range text {
		all |= uint64(b)
	}
	c.NonASCII = all&0x8080808080808080 != 0
	return c
}
