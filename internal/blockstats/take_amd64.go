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
	c := Portable(text[whole:])
	return Stats{Newlines: c.Newlines + newlines, Escape: c.Escape || escapes != 0, NonASCII: c.NonASCII || highs != 0, Zero: c.Zero || zeros != 0}
}
