//go:build unix

package matcher

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

// The text lies between two pages that fault when they are touched.
func TestNothingReadsOutsideTheText(t *testing.T) {
	page := os.Getpagesize()
	memory, err := unix.Mmap(-1, 0, 6*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(memory) })
	open := memory[page : 5*page : 5*page]
	if err := unix.Mprotect(open, unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	for i := range open {
		open[i] = "0123456789012 "[i%14]
	}
	sets := [][]Pattern{{{Text: "2"}, {Text: "9012"}}, {{Text: "56789012 012345"}}, nil, nil}
	for i := range 500 {
		sets[2] = append(sets[2], Pattern{Text: fmt.Sprint(123456789000 + i)})
		sets[3] = append(sets[3], Pattern{Text: fmt.Sprintf("%d 0", i), WholeWord: i%2 == 1})
	}
	for _, patterns := range sets {
		for _, lv := range levels() {
			m := mustCompile(t, patterns, lv, 1)
			for size := 0; size <= len(open); size += 1 + size/700*61 {
				for _, text := range [][]byte{open[:size], open[len(open)-size:]} {
					if got, want := m.FindAll(text), m.FindAll(slices.Clone(text)); !slices.Equal(got, want) {
						t.Fatalf("%v, %d bytes: got %v, want %v", lv, size, got, want)
					}
				}
			}
			if m.Stats().Hits == 0 {
				t.Errorf("%v: %q and the others never matched", lv, patterns[0].Text)
			}
		}
	}
}
