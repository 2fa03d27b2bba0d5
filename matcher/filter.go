package matcher

import (
	"encoding/binary"
	"math/bits"
)

// A level is a set of CPU instructions that the kernels may use.
type level uint8

const (
	portable level = iota
	avx2
	avx512 // This level also needs BW and VBMI.
)

const (
	// kernelOverread is how far a kernel may read beyond the positions that it tests.
	kernelOverread = 64
	// overread also allows for a prefilter's offset.
	overread = kernelOverread + maxWindow
)

// A filter is a blocked Bloom filter of windows. The top bits of a window's
// hash choose a word, and ten lower ones choose two bits in it.
type filter struct {
	level  level
	stride int
	// mask keeps the window's bytes, less the case bit where case is ignored.
	mask       uint64
	multiplier uint64
	shift      uint
	words      []uint32
	// byteOrder tells the vector kernels which text byte each byte of a register takes.
	byteOrder [64]byte
}

func newFilter(entries, stride int, mask uint64, opts options) filter {
	// 64 bits an entry let one position in 400 through by chance. Past the
	// size of a second-level cache, misses cost more than that saves.
	const roomy = 16
	size := bits.Len(uint(entries)) + 1
	if size > roomy {
		size = max(roomy, size-2)
	}
	// Up to half of a first-level cache, more room costs nothing.
	const free = 12
	size = max(size, min(size+2, free), 10)
	f := filter{
		level: opts.level, stride: stride, mask: mask, multiplier: opts.multiplier(),
		shift: uint(64 - size), words: make([]uint32, 1<<size),
	}
	for i := range f.byteOrder {
		f.byteOrder[i] = byte(i/4*stride + i%4)
	}
	return f
}

func (f *filter) add(key uint64) {
	h := key * f.multiplier
	f.words[h>>(f.shift&63)] |= 1<<(h>>32&31) | 1<<(h>>37&31)
}

// passes returns 1 if the filter may have key, and else 0.
func (f *filter) passes(key uint64) int {
	h := key * f.multiplier
	word := f.words[h>>(f.shift&63)]
	return int(word >> (h >> 32 & 31) & (word >> (h >> 37 & 31)) & 1)
}

// markPortable sets bit i of out where the window at i*stride passes the
// filter. It is the twin of the vector kernels.
func (f *filter) markPortable(text []byte, out []uint64) {
	var hashes [64]uint32
	for i := range out {
		hashWindows(&hashes, text[i*64*f.stride:], f.stride, f.mask, f.multiplier)
		out[i] = lookUp(&hashes, f.words)
	}
}

// hashWindows and lookUp stay functions of their own, so that the compiler
// keeps all of a loop's values in registers.
//
//go:noinline
func hashWindows(hashes *[64]uint32, text []byte, stride int, mask, multiplier uint64) {
	hash := func(window []byte) uint32 {
		return uint32(binary.LittleEndian.Uint64(window) & mask * multiplier >> 32)
	}
	// This changes nothing, but proves to the compiler that the indexes below are in range.
	stride &= 2*maxStride - 1
	for i := 0; i < len(hashes); i += 4 {
		span, out := (*[32]byte)(text[i*stride:]), (*[4]uint32)(hashes[i:])
		out[0], out[1] = hash(span[:8]), hash(span[stride:stride+8])
		out[2], out[3] = hash(span[2*stride:2*stride+8]), hash(span[3*stride:3*stride+8])
	}
}

//go:noinline
func lookUp(hashes *[64]uint32, words []uint32) (marks uint64) {
	size := uint64(len(words))
	for i, h := range hashes {
		if word := words[uint64(h)*size>>32]; word&(1<<(h&31)) != 0 && word&(1<<(h>>5&31)) != 0 {
			marks |= 1 << i
		}
	}
	return marks
}
