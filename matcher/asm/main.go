// Command asm writes the matcher's amd64 kernels. Run it by "go generate" in
// the folder above. It is a module of its own, to keep avo out of the product.
//
// Every kernel fills out, a non-empty slice of words, with one bit for each
// position that it judges, and may read 64 bytes beyond the last of them.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	hashAVX2()
	hashAVX512()
	shuffleAVX2("windowsAVX2", 4)
	shuffleAVX2("alphabetAVX2", 1)
	shuffleAVX512("windowsAVX512", 4)
	shuffleAVX512("alphabetAVX512", 1)
	Generate()
}

// A loop walks the text and the output together.
type loop struct{ text, out, end reg.Register }

func begin(name, parameters string) loop {
	TEXT(name, 0, "func(text []byte, out []uint64, "+parameters+")")
	Pragma("noescape")
	l := loop{
		text: Load(Param("text").Base(), GP64()),
		out:  Load(Param("out").Base(), GP64()),
		end:  Load(Param("out").Len(), GP64()),
	}
	LEAQ(Mem{Base: l.out, Index: l.end, Scale: 8}, l.end)
	return l
}

// run repeats body, which advances text and out, until the output is full.
func (l loop) run(body func()) {
	Label("loop")
	body()
	CMPQ(l.out, l.end)
	JB(LabelRef("loop"))
	VZEROUPPER()
	RET()
}

// prefetch asks for text that the loop is about to need. Much further ahead is no better than none.
func (l loop) prefetch() { PREFETCHT0(Mem{Base: l.text, Disp: 1536}) }

func (l loop) advance(positions int) {
	ADDQ(U8(positions), l.text)
	ADDQ(U8(positions/8), l.out)
}

// splat puts the low half of a general register in every 32-bit lane.
func splat(from reg.Register, to reg.VecVirtual) reg.VecVirtual {
	VMOVQ(from, to.AsX())
	VPBROADCASTD(to.AsX(), to)
	return to
}

func constant(value uint32, to reg.VecVirtual) reg.VecVirtual {
	r := GP64()
	MOVL(U32(value), r.As32())
	return splat(r, to)
}
