// Command blockstats writes the amd64 kernel of internal/blockstats.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func everyByte(value uint32) reg.VecVirtual {
	r, v := GP32(), YMM()
	MOVL(U32(value), r)
	VMOVD(r, v.AsX())
	VPBROADCASTB(v.AsX(), v)
	return v
}

func main() {
	ConstraintExpr("!purego")
	TEXT("takeAVX2", NOSPLIT, "func(text []byte) (newlines int, escapes, highs, zeros uint32)")
	Doc("takeAVX2 takes a text whose length is a positive multiple of 64.")
	Pragma("noescape")
	text, end := Load(Param("text").Base(), GP64()), Load(Param("text").Len(), GP64())
	ADDQ(text, end)
	newline, escape, zero := everyByte('\n'), everyByte(0x1B), everyByte(0)
	sums, escapes, highs := everyByte(0), everyByte(0), everyByte(0)
	lowest := everyByte(0xFF)

	Label("loop")
	counts := YMM()
	for i, from := range []reg.VecVirtual{zero, counts} {
		v, is := YMM(), YMM()
		VMOVDQU(Mem{Base: text, Disp: 32 * i}, v)
		VPOR(v, highs, highs)
		VPMINUB(v, lowest, lowest)
		VPCMPEQB(escape, v, is)
		VPOR(is, escapes, escapes)
		VPCMPEQB(newline, v, is)
		VPSUBB(is, from, counts) // An equal byte is -1.
	}
	VPSADBW(zero, counts, counts)
	VPADDQ(counts, sums, sums)
	ADDQ(U8(64), text)
	CMPQ(text, end)
	JB(LabelRef("loop"))

	half, total := XMM(), GP64()
	VEXTRACTI128(U8(1), sums, half)
	VPADDQ(half, sums.AsX(), sums.AsX())
	VPSRLDQ(U8(8), sums.AsX(), half)
	VPADDQ(half, sums.AsX(), half)
	VMOVQ(half, total)
	Store(total, ReturnIndex(0))
	VPCMPEQB(zero, lowest, lowest)
	for i, v := range []reg.VecVirtual{escapes, highs, lowest} {
		mask := GP32()
		VPMOVMSKB(v, mask)
		Store(mask, ReturnIndex(1+i))
	}
	VZEROUPPER()
	RET()
	Generate()
}
