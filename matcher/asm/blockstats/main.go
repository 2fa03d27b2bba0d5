// Command blockstats writes the amd64 kernels of internal/blockstats.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func everyByte(value uint32) reg.VecVirtual { return splat(value, YMM()) }

func splat(value uint32, v reg.VecVirtual) reg.VecVirtual {
	r := GP32()
	MOVL(U32(value), r)
	VMOVD(r, v.AsX())
	VPBROADCASTB(v.AsX(), v)
	return v
}

func main() {
	ConstraintExpr("!purego")
	takeAVX2()
	takeAVX512()
	lineEndsAVX2()
	stringEndAVX2()
	Generate()
}

func takeAVX2() {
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
}

func takeAVX512() {
	TEXT("takeAVX512", NOSPLIT, "func(text []byte) (newlines int, escapes, highs, zeros uint64)")
	Doc("takeAVX512 takes a text whose length is a positive multiple of 128.")
	Pragma("noescape")
	text, end := Load(Param("text").Base(), GP64()), Load(Param("text").Len(), GP64())
	ADDQ(text, end)
	newline, escape := splat('\n', ZMM()), splat(0x1B, ZMM())
	// A byte of lowest becomes zero at a zero, and one of nearest at an escape.
	highs, lowest, nearest := splat(0, ZMM()), splat(0xFF, ZMM()), splat(0xFF, ZMM())
	total := GP64()
	XORQ(total, total)

	Label("loop")
	var loaded, flipped [2]reg.VecVirtual
	for i := range loaded {
		loaded[i], flipped[i] = ZMM(), ZMM()
		is, count := K(), GP64()
		VMOVDQU64(Mem{Base: text, Disp: 64 * i}, loaded[i])
		VPXORD(escape, loaded[i], flipped[i])
		VPCMPEQB(newline, loaded[i], is)
		KMOVQ(is, count)
		POPCNTQ(count, count)
		ADDQ(count, total)
	}
	const orOfThree = 0xFE
	VPTERNLOGD(U8(orOfThree), loaded[0], loaded[1], highs)
	VPMINUB(loaded[1], loaded[0], loaded[0])
	VPMINUB(loaded[0], lowest, lowest)
	VPMINUB(flipped[1], flipped[0], flipped[0])
	VPMINUB(flipped[0], nearest, nearest)
	SUBQ(I8(-128), text)
	CMPQ(text, end)
	JB(LabelRef("loop"))

	Store(total, ReturnIndex(0))
	escapes, high, zeros := K(), K(), K()
	VPTESTNMB(nearest, nearest, escapes)
	VPMOVB2M(highs, high)
	VPTESTNMB(lowest, lowest, zeros)
	for i, k := range []reg.OpmaskVirtual{escapes, high, zeros} {
		mask := GP64()
		KMOVQ(k, mask)
		Store(mask, ReturnIndex(1+i))
	}
	VZEROUPPER()
	RET()
}

// lineEndsAVX2 branches only where 64 bytes have two line ends, because where the
// first one is cannot be predicted.
func lineEndsAVX2() {
	TEXT("lineEndsAVX2", NOSPLIT, "func(text []byte, base int32, out []int32) (count int)")
	Doc("lineEndsAVX2 takes a text whose length is a positive multiple of 64. out has room for one more than that.")
	Pragma("noescape")
	text, end := Load(Param("text").Base(), GP64()), Load(Param("text").Len(), GP64())
	ADDQ(text, end)
	base, out, count := Load(Param("base"), GP32()), Load(Param("out").Base(), GP64()), GP64()
	XORQ(count, count)
	newline := everyByte('\n')

	Label("loop")
	marks, high := GP64(), GP64()
	for i, half := range []reg.GPVirtual{marks, high} {
		is := YMM()
		VPCMPEQB(Mem{Base: text, Disp: 32 * i}, newline, is)
		VPMOVMSKB(is, half.As32())
	}
	SHLQ(U8(32), high)
	ORQ(high, marks)

	Label("mark")
	at := GP64()
	TZCNTQ(marks, at)
	ADDL(base, at.As32())
	MOVL(at.As32(), Mem{Base: out, Index: count, Scale: 4})
	CMPQ(marks, U8(1)) // With no mark, the carry takes back the increment.
	SBBQ(I8(-1), count)
	BLSRQ(marks, marks)
	JNZ(LabelRef("mark"))

	ADDL(U8(64), base)
	ADDQ(U8(64), text)
	CMPQ(text, end)
	JB(LabelRef("loop"))
	Store(count, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

func stringEndAVX2() {
	TEXT("stringEndAVX2", NOSPLIT, "func(text []byte) (n int)")
	Doc("stringEndAVX2 takes a text whose length is a positive multiple of 32.")
	Pragma("noescape")
	text, size := Load(Param("text").Base(), GP64()), Load(Param("text").Len(), GP64())
	n, marks := GP64(), GP64()
	XORQ(n, n)
	quote, backslash, lastControl := everyByte('"'), everyByte('\\'), everyByte(' '-1)

	Label("loop")
	bytes, found, is := YMM(), YMM(), YMM()
	VMOVDQU(Mem{Base: text, Index: n, Scale: 1}, bytes)
	VPMINUB(bytes, lastControl, found)
	VPCMPEQB(bytes, found, found)
	for _, mark := range []reg.VecVirtual{quote, backslash} {
		VPCMPEQB(bytes, mark, is)
		VPOR(is, found, found)
	}
	VPMOVMSKB(found, marks.As32())
	TESTL(marks.As32(), marks.As32())
	JNZ(LabelRef("found"))
	ADDQ(U8(32), n)
	CMPQ(n, size)
	JB(LabelRef("loop"))
	JMP(LabelRef("done"))

	Label("found")
	TZCNTL(marks.As32(), marks.As32())
	ADDQ(marks, n)
	Label("done")
	Store(n, ReturnIndex(0))
	VZEROUPPER()
	RET()
}
