package blockstats

import (
	"bytes"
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
