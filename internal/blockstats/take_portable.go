//go:build !amd64 || purego

package blockstats

// Take returns the stats of a text.
func Take(text []byte) Stats { return Portable(text) }

// AppendLineEnds appends the offset of each line feed in a text.
func AppendLineEnds(ends []int32, text []byte) []int32 { return appendLineEndsFrom(ends, text, 0) }

// StringEnd returns the offset of the next quote, backslash or control character, or the line's length.
func StringEnd(line []byte, at int) int { return portableStringEnd(line, at) }
