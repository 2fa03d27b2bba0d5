//go:build !purego

package matcher

import "golang.org/x/sys/cpu"

//go:generate go run -C asm . -out ../simd_amd64.s -stubs ../simd_amd64.go -pkg matcher

// bestLevel honours GODEBUG=cpu.avx512f=off and cpu.avx2=off.
func bestLevel() level {
	switch x := &cpu.X86; {
	case !x.HasAVX2:
		return portable
	case x.HasAVX512F && x.HasAVX512BW && x.HasAVX512VBMI:
		return avx512
	default:
		return avx2
	}
}

// mark is markPortable on the filter's level.
func (f *filter) mark(text []byte, out []uint64) {
	_ = text[len(out)*64*f.stride+kernelOverread-1] // The assembly checks no bounds.
	shift := f.shift - 32
	switch f.level {
	case avx512:
		hashAVX512(text, out, f.words, &f.byteOrder, f.mask, f.multiplier, shift, f.stride)
	case avx2:
		hashAVX2(text, out, f.words, &f.byteOrder, f.mask, f.multiplier, shift, f.stride)
	default:
		f.markPortable(text, out)
	}
}

// mark is markPortable on the prefilter's level.
func (p *prefilter) mark(text []byte, out []uint64) {
	_ = text[len(out)*64+kernelOverread-1] // The assembly checks no bounds.
	switch alphabet := p.run > 0; {
	case p.level == avx512 && alphabet:
		alphabetAVX512(text, out, &p.tables)
	case p.level == avx512:
		windowsAVX512(text, out, &p.tables)
	case alphabet:
		alphabetAVX2(text, out, &p.nibbles)
	default:
		windowsAVX2(text, out, &p.nibbles)
	}
}
