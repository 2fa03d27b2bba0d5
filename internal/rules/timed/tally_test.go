package timed

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// A sighting is a hit with a value, as a brute-force count remembers it.
type sighting struct {
	at    int64
	value uint64
}

// mostInAWindow tries every window that holds a time.
func mostInAWindow(all []sighting, at, window int64) (most int) {
	for start := at - window; start <= at; start++ {
		values := map[uint64]bool{}
		for _, s := range all {
			if start <= s.at && s.at <= start+window {
				values[s.value] = true
			}
		}
		most = max(most, len(values))
	}
	return most
}

func TestAWindowIsFoundWhateverTheOrderOfTheHits(t *testing.T) {
	const window, enough = 20, 4
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 3))
		distinct := seed%2 == 0
		var ts tallies
		var all []sighting
		for i := range uint64(spareTallies) {
			s := sighting{at: 1000 + random.Int64N(150), value: i + 1}
			if distinct {
				s.value = 1 + random.Uint64N(6)
				ts.addValue(s.at, s.value, window, enough)
			} else {
				ts.add(s.at, 1, window, enough)
			}
			all = append(all, s)
			if _, found := ts.findWindow(s.at, window, enough); found != (mostInAWindow(all, s.at, window) >= enough) {
				t.Fatalf("seed %d: found is %v for %v", seed, found, all)
			}
		}
	}
}

func TestTalliesStayFewWhateverTheStamps(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 4))
	for _, needed := range []int{1, 5, 1000} {
		var ts tallies
		for i := range int64(5000) {
			ts.add(slices.Max([]int64{1e9 - i*1000, random.Int64N(1e9) - 5e8}), 1, time.Second, needed)
			if len(ts) > 3*exactTallies {
				t.Fatalf("%d tallies for %d hits", len(ts), needed)
			}
		}
	}
}
