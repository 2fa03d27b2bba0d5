package matcher

import (
	"math"
	"strings"
)

const (
	maxWindow = 8 // the rolling hash of up to 8 bytes is one load
	maxStride = 4 // the vector kernels spread one load over at most this stride

	// Patterns of this length or more allow every window and stride, so the
	// planner need not tell them apart.
	longPattern = maxWindow + maxStride - 1
)

// A shape is the plan for one bucket.
type shape struct {
	shortest, longest int  // the range of lengths; longPattern stands for all beyond
	window            int  // bytes under the rolling hash
	stride            int  // distance between probes, and windows entered for each pattern
	shuffle           bool // few enough patterns for the byte-shuffle prefilter
}

// The planner's costs are in CPU cycles, and only their ratios matter.
const (
	costVectorProbe  = 1.3  // one lane of a vector kernel
	costScalarProbe  = 2.5  // one probe of the portable kernel
	costShuffleByte  = 0.15 // one text byte through the prefilter
	costShufflePass  = 12   // a position that the prefilter lets through
	costCandidate    = 45   // a position that the hash filter lets through
	costBucketPerRun = 0.02 // breaks ties towards fewer buckets
)

// windowOdds is the rough chance that a well-chosen window of so many bytes
// equals the bytes at one position of a log. It falls ever more slowly,
// because patterns and logs are made of the same words.
func windowOdds(window int) float64 {
	return [...]float64{1: 2e-2, 1e-3, 6e-5, 7e-6, 2.5e-6, 1e-6, 4e-7, 2e-7}[window]
}

// strideLimit trades speed for size: every step of the stride enters each
// pattern once more.
func strideLimit(patterns int) int {
	switch {
	case patterns <= 1<<16:
		return maxStride
	case patterns <= 1<<21:
		return 2
	default:
		return 1
	}
}

// plan cuts the lengths into the ranges that promise the cheapest search.
// counts[n] is the number of patterns of length n. A further bucket costs a
// pass over the text, and repays it when it lets the longer patterns have a
// wider window or stride.
func plan(counts [longPattern + 1]int, lv level) []shape {
	// best[n] is the cheapest plan for the lengths from n up.
	var best [longPattern + 2]struct {
		cost   float64
		shapes []shape
	}
	for shortest := longPattern; shortest >= 1; shortest-- {
		if counts[shortest] == 0 {
			best[shortest] = best[shortest+1]
			continue
		}
		best[shortest].cost = math.Inf(1)
		patterns := 0
		for longest := shortest; longest <= longPattern; longest++ {
			patterns += counts[longest]
			s, cost := cheapestShape(shortest, longest, patterns, strideLimit(patterns), lv)
			rest := best[longest+1]
			if cost += rest.cost + costBucketPerRun; cost < best[shortest].cost {
				best[shortest].cost = cost
				best[shortest].shapes = append([]shape{s}, rest.shapes...)
			}
		}
	}
	return best[1].shapes
}

// cheapestShape picks window and stride for one bucket, and estimates its cost
// for each byte of text.
func cheapestShape(shortest, longest, patterns, widest int, lv level) (shape, float64) {
	probe := costVectorProbe
	if lv == portable {
		probe = costScalarProbe
	}
	verifying := func(window int) float64 {
		return float64(patterns) * windowOdds(window) * costCandidate
	}
	best, lowest := shape{}, math.Inf(1)
	for stride := 1; stride <= min(shortest, widest); stride *= 2 {
		window := min(shortest-stride+1, maxWindow)
		if cost := probe/float64(stride) + verifying(window); cost < lowest {
			best, lowest = shape{shortest, longest, window, stride, false}, cost
		}
	}
	if lv != portable {
		window := min(shortest, shuffleWidth)
		if cost := costShuffleByte + shufflePassRate(patterns, window, lv)*costShufflePass + verifying(window); cost < lowest {
			best, lowest = shape{shortest, longest, window, 1, true}, cost
		}
	}
	return best, lowest
}

// shufflePassRate estimates the share of positions that pass the prefilter.
// The windows of one group blur together, and more so where a byte is looked
// up as two nibbles.
func shufflePassRate(patterns, window int, lv level) float64 {
	const byteOdds = 0.025
	perGroup := float64(patterns) / shuffleGroups
	if lv == avx2 && perGroup > 1 {
		perGroup = math.Pow(perGroup, 1.3)
	}
	return shuffleGroups * math.Pow(min(1, perGroup*byteOdds), float64(window))
}

// Patterns from this length on get buckets of their own if they are one short
// unit over and over. Among the others, they would make every position of a
// text that repeats that unit a candidate.
const longRepetition = 20

// repeats reports whether text has a period of at most half a window.
func repeats(text string) bool {
	for period := 1; period <= maxWindow/2; period++ {
		if lower(text[0]) == lower(text[period]) && strings.EqualFold(text[period:], text[:len(text)-period]) {
			return true
		}
	}
	return false
}
