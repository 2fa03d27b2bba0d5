package blockstats

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestOneOddByteIsFoundAtEveryPlace(t *testing.T) {
	for size := 1; size < 300; size++ {
		for at := range size {
			for odd, want := range map[byte]Stats{'\n': {Newlines: 1}, 0x1B: {Escape: true}, 0x9B: {NonASCII: true}, 0: {Zero: true}, 0x0B: {}} {
				text := bytes.Repeat([]byte{'a'}, size)
				text[at] = odd
				if Take(text) != want || Portable(text) != want {
					t.Fatalf("%q: got %+v and %+v, want %+v", text, Take(text), Portable(text), want)
				}
			}
		}
	}
	if got := Take(bytes.Repeat([]byte{'\n'}, 100_000)).Newlines; got != 100_000 {
		t.Errorf("counted %d newlines", got)
	}
}

func TestLineEndsAreThoseOfTheTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		text := make([]byte, r.IntN(10_000))
		rarity := 1 + r.IntN(1+r.IntN(200))
		for i := range text {
			text[i] = byte('\n' + r.IntN(rarity))
		}
		if got, want := AppendLineEnds([]int32{7}, text), appendLineEndsFrom([]int32{7}, text, 0); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

func TestAStringEndsAtItsFirstSpecialByte(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		text := make([]byte, r.IntN(200))
		for i := range text {
			text[i] = 'a'
			if r.IntN(8) == 0 {
				text[i] = byte(r.IntN(256))
			}
		}
		from := r.IntN(len(text) + 1)
		want := from
		for want < len(text) && text[want] >= ' ' && text[want] != '"' && text[want] != '\\' {
			want++
		}
		if got, twin := StringEnd(text, from), portableStringEnd(text, from); got != want || twin != want {
			t.Fatalf("%q from %d: got %d and %d, want %d", text, from, got, twin, want)
		}
	}
}
