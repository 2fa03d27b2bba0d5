//go:build !purego

package blockstats

import (
	"slices"

	"golang.org/x/sys/cpu"
)

//go:generate go run -C ../../matcher/asm ./blockstats -out ../../internal/blockstats/simd_amd64.s -stubs ../../internal/blockstats/simd_amd64.go -pkg blockstats

// step is what the kernels' texts are a multiple of.
const step = 128

// Take returns the stats of a text.
func Take(text []byte) Stats {
	switch {
	case len(text) < step || !cpu.X86.HasAVX2:
		return Portable(text)
	// VBMI leaves out the first CPUs with AVX-512, which slow down for it.
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VBMI:
		return takeWith(takeAVX512, text)
	default:
		return takeWith(takeAVX2, text)
	}
}

func takeWith[Mask uint32 | uint64](kernel func([]byte) (int, Mask, Mask, Mask), text []byte) Stats {
	whole := len(text) / step * step
	newlines, escapes, highs, zeros := kernel(text[:whole])
	rest := Portable(text[whole:])
	return Stats{
		Newlines: rest.Newlines + newlines,
		Escape:   rest.Escape || escapes != 0,
		NonASCII: rest.NonASCII || highs != 0,
		Zero:     rest.Zero || zeros != 0,
	}
}

// AppendLineEnds appends the offset of each line feed in a text.
func AppendLineEnds(ends []int32, text []byte) []int32 {
	// Each byte may need an element, so a long text is taken in chunks.
	const chunkSize = 4 << 10
	at := 0
	for cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && len(text)-at >= step {
		size := min(chunkSize, (len(text)-at)/step*step)
		ends = slices.Grow(ends, size+1)
		count := lineEndsAVX2(text[at:at+size], int32(at), ends[len(ends):cap(ends)])
		ends = ends[:len(ends)+count]
		at += size
	}
	return appendLineEndsFrom(ends, text, at)
}

// StringEnd returns the offset of the next quote, backslash or control character, or the line's length.
func StringEnd(line []byte, at int) int {
	const vectorSize = 32
	if size := (len(line) - at) &^ (vectorSize - 1); size > 0 && cpu.X86.HasAVX2 && cpu.X86.HasBMI1 {
		n := stringEndAVX2(line[at : at+size])
		at += n
		if n < size {
			return at
		}
	}
	return portableStringEnd(line, at)
}
