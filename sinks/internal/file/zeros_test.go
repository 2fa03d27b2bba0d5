package file

import (
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestZerosFromALossOfPowerAreMendedWhereverTheyLie(t *testing.T) {
	const unsynced = "two\ntwo\nthree\n"
	for size := range len(unsynced) + 1 {
		for from := range size {
			for _, to := range []int{from + 1, min(from+5, size), size} {
				path := t.TempDir() + "/hits"
				memo := deliver(t, openFile(t, path, nil), "one")
				tail := unsynced[:from] + strings.Repeat("\x00", to-from) + unsynced[to:size]
				testenv.Append(t, path, tail)
				s := openFile(t, path, memo)
				deliver(t, s, "two")
				deliver(t, s, "two", "three", "four")
				got := testenv.Read(path)
				if got != "one\ntwo\ntwo\nthree\nfour\n" {
					t.Fatalf("after the tail %q: got %q", tail, got)
				}
			}
		}
	}
}

func TestZerosBeyondAllEventsAreCutOff(t *testing.T) {
	path := t.TempDir() + "/hits"
	memo := deliver(t, openFile(t, path, nil), "one")
	testenv.Append(t, path, "tw"+strings.Repeat("\x00", 200_000))
	deliver(t, openFile(t, path, memo), "two")
	got := testenv.Read(path)
	if got != "one\ntwo\n" {
		t.Errorf("got %.100q", got)
	}
}
