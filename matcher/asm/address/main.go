// Command address writes the amd64 kernel of internal/lists/address.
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
	TEXT("markAVX2", NOSPLIT, "func(text *byte, out *uint64, chunks int)")
	Doc("markAVX2 stores two masks, of dots and of colons, for each of a positive number of 64-byte chunks.")
	Pragma("noescape")
	text := Load(Param("text"), GP64())
	out := Load(Param("out"), GP64())
	chunks := Load(Param("chunks"), GP64())
	wanted := []reg.VecVirtual{everyByte('.'), everyByte(':')}

	Label("loop")
	for half := range 2 {
		v := YMM()
		VMOVDQU(Mem{Base: text, Disp: 32 * half}, v)
		for i, c := range wanted {
			is, mask := YMM(), GP32()
			VPCMPEQB(c, v, is)
			VPMOVMSKB(is, mask)
			MOVL(mask, Mem{Base: out, Disp: 8*i + 4*half})
		}
	}
	ADDQ(U8(64), text)
	ADDQ(U8(16), out)
	DECQ(chunks)
	JNZ(LabelRef("loop"))
	VZEROUPPER()
	RET()
	Generate()
}
