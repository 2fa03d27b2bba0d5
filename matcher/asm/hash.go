package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const hashParameters = "words []uint32, lanes *[64]byte, mask, multiplier uint64, shift uint, stride int"

// halves splats the two 32-bit halves of a parameter.
func halves(name string, vector func() reg.VecVirtual) (low, high reg.VecVirtual) {
	r := Load(Param(name), GP64())
	low = splat(r, vector())
	SHRQ(U8(32), r)
	return low, splat(r, vector())
}

// topHalf returns the top 32 bits of each 64-bit window times the multiplier:
// the carry out of low*mulLow, plus low*mulHigh, plus high*mulLow. merge joins
// the carries of the even lanes with those of the odd lanes.
func topHalf(low, high, mulLow, mulHigh reg.VecVirtual, vector func() reg.VecVirtual, merge func(even, odd reg.VecVirtual)) reg.VecVirtual {
	even, odd := vector(), vector()
	VPMULUDQ(mulLow, low, even)
	VPSRLQ(U8(32), even, even)
	VPSRLQ(U8(32), low, odd)
	VPMULUDQ(mulLow, odd, odd)
	merge(even, odd)
	VPMULLD(mulHigh, low, low)
	VPMULLD(mulLow, high, high)
	VPADDD(low, even, even)
	VPADDD(high, even, even)
	return even
}

// fetch loads the eight words that the indexes in memory name. Plain loads and
// blends beat the gather instruction on AMD, and on Intel since the microcode
// against Downfall.
func fetch(words reg.Register, indexes Mem) reg.VecVirtual {
	var lanes [8]reg.VecVirtual
	pair := GP64()
	for i := range lanes {
		index := pair
		if i%2 == 0 {
			index = GP64()
			MOVQ(indexes.Offset(4*i), pair)
			MOVL(pair.As32(), index.As32())
		} else {
			SHRQ(U8(32), pair)
		}
		lanes[i] = YMM()
		VPBROADCASTD(Mem{Base: words, Index: index, Scale: 4}, lanes[i])
		for size := 1; i&size != 0; size *= 2 {
			first := i + 1 - 2*size
			VPBLENDD(U8((1<<size-1)<<(first+size)), lanes[first+size], lanes[first], lanes[first])
		}
	}
	return lanes[0]
}

// A batch is the probes of some output words. All are hashed before any is looked
// up: two short chains of dependent instructions overlap better than one long one.
type batch struct {
	hashes, indexes Mem
	probes          reg.GPVirtual
}

// maxBatch was the fastest of 64, 256 and 512.
const maxBatch = 256

func newBatch() batch {
	const line, size = 64, maxBatch * 4
	base := GP64()
	LEAQ(AllocLocal(2*size+line).Offset(line-1), base)
	ANDQ(I8(-line), base) // A store that straddles cache lines is slow to read back.
	return batch{Mem{Base: base}, Mem{Base: base, Disp: size}, GP64()}
}

// measure makes the batch as large as the rest of the output allows.
func (b batch) measure(l loop) {
	most := GP64()
	MOVQ(U32(maxBatch), most)
	MOVQ(l.end, b.probes)
	SUBQ(l.out, b.probes)
	SHLQ(U8(3), b.probes)
	CMPQ(b.probes, most)
	CMOVQHI(most, b.probes)
}

// each repeats body for the batch, lanes probes at a time.
func (b batch) each(label string, lanes int, body func(hashes, indexes Mem)) {
	i := GP64()
	XORL(i.As32(), i.As32())
	Label(label)
	body(b.hashes.Idx(i, 4), b.indexes.Idx(i, 4))
	ADDQ(U8(lanes), i)
	CMPQ(i, b.probes)
	JB(LabelRef(label))
}

// hashAVX2 probes the filter at 8 positions a step, 4 in each register half.
func hashAVX2() {
	l := begin("hashAVX2", hashParameters)
	words := Load(Param("words").Base(), GP64())
	lanes := YMM()
	VBROADCASTI128(Mem{Base: Load(Param("lanes"), GP64())}, lanes)
	maskLow, maskHigh := halves("mask", YMM)
	mulLow, mulHigh := halves("multiplier", YMM)
	shift := splat(Load(Param("shift"), GP64()), YMM())
	fiveBits := constant(31, YMM())
	stride := Load(Param("stride"), GP64())
	spread := func(at int, mask reg.VecVirtual) reg.VecVirtual {
		v := YMM()
		VMOVDQU(Mem{Base: l.text, Disp: at}, v.AsX())
		VINSERTI128(U8(1), Mem{Base: l.text, Index: stride, Scale: 4, Disp: at}, v, v)
		VPSHUFB(lanes, v, v)
		VPAND(mask, v, v)
		return v
	}
	b := newBatch()

	l.run(func() {
		b.measure(l)
		b.each("hash", 8, func(hashes, indexes Mem) {
			l.prefetch()
			hash := topHalf(spread(0, maskLow), spread(4, maskHigh), mulLow, mulHigh, YMM, func(even, odd reg.VecVirtual) {
				VPBLENDD(U8(0xAA), odd, even, even)
			})
			VMOVDQU(hash, hashes)
			VPSRLVD(shift, hash, hash)
			VMOVDQU(hash, indexes)
			LEAQ(Mem{Base: l.text, Index: stride, Scale: 8}, l.text)
		})
		b.each("lookup", 8, func(hashes, indexes Mem) {
			// Shift both chosen bits to the top, where VMOVMSKPS collects them.
			word, first, second, marks := fetch(words, indexes), YMM(), YMM(), GP32()
			VMOVDQU(hashes, first)
			VPSRLD(U8(5), first, second)
			VPANDN(fiveBits, first, first)
			VPANDN(fiveBits, second, second)
			VPSLLVD(first, word, first)
			VPSLLVD(second, word, second)
			VPAND(first, second, first)
			VMOVMSKPS(first, marks)
			MOVB(marks.As8(), Mem{Base: l.out})
			INCQ(l.out)
		})
	})
}

// hashAVX512 probes the filter at 16 positions a step.
func hashAVX512() {
	l := begin("hashAVX512", hashParameters)
	words := Load(Param("words").Base(), GP64())
	lanes := ZMM()
	VMOVDQU64(Mem{Base: Load(Param("lanes"), GP64())}, lanes)
	maskLow, maskHigh := halves("mask", ZMM)
	mulLow, mulHigh := halves("multiplier", ZMM)
	shift := splat(Load(Param("shift"), GP64()), ZMM())
	one := constant(1, ZMM())
	advance := Load(Param("stride"), GP64())
	SHLQ(U8(4), advance)
	oddLanes, r := K(), GP32()
	MOVL(U32(0xAAAA), r)
	KMOVW(r, oddLanes)
	spread := func(at int, mask reg.VecVirtual) reg.VecVirtual {
		v := ZMM()
		VPERMB(Mem{Base: l.text, Disp: at}, lanes, v)
		VPANDD(mask, v, v)
		return v
	}
	b := newBatch()

	l.run(func() {
		b.measure(l)
		b.each("hash", 16, func(hashes, indexes Mem) {
			l.prefetch()
			hash := topHalf(spread(0, maskLow), spread(4, maskHigh), mulLow, mulHigh, ZMM, func(even, odd reg.VecVirtual) {
				VMOVDQA32(odd, oddLanes, even)
			})
			VMOVDQU64(hash, hashes)
			VPSRLVD(shift, hash, hash)
			VMOVDQU64(hash, indexes)
			ADDQ(advance, l.text)
		})
		b.each("lookup", 16, func(hashes, indexes Mem) {
			word, first, second, marks := fetch(words, indexes).AsZ(), ZMM(), ZMM(), K()
			VINSERTI64X4(U8(1), fetch(words, indexes.Offset(32)), word, word)
			// A rotation takes its count modulo 32, which spares the masking.
			VMOVDQU64(hashes, first)
			VPSRLD(U8(5), first, second)
			VPRORVD(first, word, first)
			VPRORVD(second, word, second)
			VPANDD(one, first, first)
			VPTESTMD(first, second, marks)
			KMOVW(marks, Mem{Base: l.out})
			ADDQ(U8(2), l.out)
		})
	})
}
