//go:build !purego

package blockstats

import "golang.org/x/sys/cpu"

//go:generate go run -C ../../matcher/asm ./blockstats -out ../../internal/blockstats/simd_amd64.s -stubs ../../internal/blockstats/simd_amd64.go -pkg blockstats

// step is what both kernels' texts are a multiple of.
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
