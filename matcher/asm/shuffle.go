package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// shuffleAVX2 marks the positions, 32 a round, whose next width bytes all suit
// one group. Each byte is looked up as two nibbles.
func shuffleAVX2(name string, width int) {
	l := begin(name, "nibbles *[4][2][16]uint8")
	base := Load(Param("nibbles"), GP64())
	tables := make([]reg.VecVirtual, 2*width)
	for i := range tables {
		tables[i] = YMM()
		VBROADCASTI128(Mem{Base: base, Disp: 16 * i}, tables[i])
	}
	nibble := constant(0x0F0F0F0F, YMM())
	zero := constant(0, YMM())

	l.run(func() {
		l.prefetch()
		var groups reg.VecVirtual
		for i := range width {
			low, high := YMM(), YMM()
			VMOVDQU(Mem{Base: l.text, Disp: i}, low)
			VPSRLW(U8(4), low, high)
			VPAND(nibble, low, low)
			VPAND(nibble, high, high)
			VPSHUFB(low, tables[2*i], low)
			VPSHUFB(high, tables[2*i+1], high)
			VPAND(high, low, low)
			if i == 0 {
				groups = low
			} else {
				VPAND(low, groups, groups)
			}
		}
		marks := GP32()
		VPCMPEQB(zero, groups, groups)
		VPMOVMSKB(groups, marks)
		NOTL(marks)
		MOVL(marks, Mem{Base: l.out})
		l.advance(32)
	})
}

// shuffleAVX512 does the same for 64 positions a round, and looks each byte up
// by its low seven bits.
func shuffleAVX512(name string, width int) {
	l := begin(name, "tables *[4][256]uint8")
	base := Load(Param("tables"), GP64())
	tables := make([]reg.VecVirtual, 2*width)
	for i := range tables {
		tables[i] = ZMM()
		VMOVDQU64(Mem{Base: base, Disp: 256*(i/2) + 64*(i%2)}, tables[i])
	}

	next := ZMM()
	VMOVDQU64(Mem{Base: l.text}, next)

	l.run(func() {
		l.prefetch()
		// A load that straddles cache lines is slow, so the text is shifted in registers.
		text, ahead, groups := ZMM(), ZMM(), ZMM()
		VMOVDQA64(next, text)
		VMOVDQU64(Mem{Base: l.text, Disp: 64}, next)
		VMOVDQA64(text, groups)
		VPERMI2B(tables[1], tables[0], groups)
		if width > 1 {
			VALIGNQ(U8(2), text, next, ahead)
		}
		for i := 1; i < width; i++ {
			shifted := ZMM()
			VPALIGNR(U8(i), text, ahead, shifted)
			VPERMI2B(tables[2*i+1], tables[2*i], shifted)
			VPANDD(shifted, groups, groups)
		}
		marks := K()
		VPTESTMB(groups, groups, marks)
		KMOVQ(marks, Mem{Base: l.out})
		l.advance(64)
	})
}
