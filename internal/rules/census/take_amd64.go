//go:build !purego

package census

import "golang.org/x/sys/cpu"

//go:generate go run -C ../../../matcher/asm ./census -out ../../internal/rules/census/simd_amd64.s -stubs ../../internal/rules/census/simd_amd64.go -pkg census

// Take returns the census of a text.
func Take(text []byte) Census {
	const step = 64
	if len(text) < step || !cpu.X86.HasAVX2 {
		return Portable(text)
	}
	whole := len(text) / step * step
	newlines, escapes, highs := takeAVX2(text[:whole])
	c := Portable(text[whole:])
	return Census{Newlines: c.Newlines + newlines, Escape: c.Escape || escapes != 0, NonASCII: c.NonASCII || highs != 0}
}
