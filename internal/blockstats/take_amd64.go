//go:build !purego

package blockstats

import "golang.org/x/sys/cpu"

//go:generate go run -C ../../matcher/asm ./blockstats -out ../../internal/blockstats/simd_amd64.s -stubs ../../internal/blockstats/simd_amd64.go -pkg blockstats

// Take returns the stats of a text.
func Take(text []byte) Stats {
	const step = 64
	if len(text) < step || !cpu.X86.HasAVX2 {
		return Portable(text)
	}
	whole := len(text) / step * step
	newlines, escapes, highs, zeros := takeAVX2(text[:whole])
	rest := Portable(text[whole:])
	return Stats{
		Newlines: rest.Newlines + newlines,
		Escape:   rest.Escape || escapes != 0,
		NonASCII: rest.NonASCII || highs != 0,
		Zero:     rest.Zero || zeros != 0,
	}
}
