// Package blockstats answers in one pass the four questions that every block is
// asked. With few patterns, a pass for each would cost as much as matching. It also
// finds line ends and the ends of JSON strings, for the logs whose every line has to be looked at.
package blockstats

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

// Stats describes a text.
type Stats struct {
	Newlines int
	// Escape says that it has a terminal's escape character.
	Escape   bool
	NonASCII bool
	// Zero says that it has a zero byte.
	Zero bool
}

// Portable is the twin of Take, in plain Go.
func Portable(text []byte) Stats {
	stats := Stats{
		Newlines: bytes.Count(text, []byte{'\n'}),
		Escape:   bytes.IndexByte(text, 0x1B) >= 0,
		Zero:     bytes.IndexByte(text, 0) >= 0,
	}
	var all uint64
	for ; len(text) >= 16; text = text[16:] {
		all |= binary.LittleEndian.Uint64(text) | binary.LittleEndian.Uint64(text[8:])
	}
	for _, b := range text {
		all |= uint64(b)
	}
	stats.NonASCII = all&0x8080808080808080 != 0
	return stats
}

// appendLineEndsFrom is the twin of AppendLineEnds, for the text from an offset on.
func appendLineEndsFrom(ends []int32, text []byte, at int) []int32 {
	for {
		n := bytes.IndexByte(text[at:], '\n')
		if n < 0 {
			return ends
		}
		ends = append(ends, int32(at+n))
		at += n + 1
	}
}

// portableStringEnd is the twin of StringEnd. It takes eight bytes at a time.
func portableStringEnd(line []byte, at int) int {
	const everyByte, highBits = 0x0101010101010101, 0x8080808080808080
	for ; at+8 <= len(line); at += 8 {
		word := binary.LittleEndian.Uint64(line[at:])
		// Flipping one bit puts the quote right above the control characters. Each
		// difference sets the high bit of the first byte that is too low.
		quoteOrControl := (word ^ everyByte*0x02) - everyByte*('"'^0x02+1)
		backslash := (word ^ everyByte*'\\') - everyByte
		if found := (quoteOrControl | backslash) &^ word & highBits; found != 0 {
			return at + bits.TrailingZeros64(found)/8
		}
	}
	for at < len(line) && line[at] >= ' ' && line[at] != '"' && line[at] != '\\' {
		at++
	}
	return at
}
