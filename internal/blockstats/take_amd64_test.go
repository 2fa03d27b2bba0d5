//go:build !purego

package blockstats

import (
	"bytes"
	"testing"

	"golang.org/x/sys/cpu"
)

// Where the CPU has AVX-512, Take never runs this kernel.
func TestTheAVX2KernelEqualsItsTwin(t *testing.T) {
	if !cpu.X86.HasAVX2 {
		t.Skip("this CPU has no AVX2")
	}
	for at := range 2*step + 1 {
		for _, odd := range []byte{'\n', 0x1B, 0x9B, 0, 0x0B} {
			text := bytes.Repeat([]byte{'a'}, 2*step+1)
			text[at] = odd
			if got, want := takeWith(takeAVX2, text), Portable(text); got != want {
				t.Fatalf("%q: got %+v, want %+v", text, got, want)
			}
		}
	}
}
