//go:build !purego

package address

import "golang.org/x/sys/cpu"

//go:generate go run -C ../../../matcher/asm ./address -out ../../internal/lists/address/simd_amd64.s -stubs ../../internal/lists/address/simd_amd64.go -pkg address

// markChunks fills out, which is not empty, with the marks of as many whole chunks of text.
func markChunks(text []byte, out []marks) {
	if !cpu.X86.HasAVX2 {
		markPortable(text, out)
		return
	}
	_ = text[len(out)*chunkSize-1] // The kernel checks no bounds.
	markAVX2(&text[0], &out[0].dots, len(out))
}
