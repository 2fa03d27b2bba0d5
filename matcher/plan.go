package matcher

import (
	"math"
	"strings"
)

const (
	// maxWindow is the most bytes whose rolling hash is one load.
	maxWindow = 8
	// maxStride is the widest stride over which the vector kernels spread one load.
	maxStride = 4

	// Patterns of this length or more allow every window and stride, so the
	// planner need not tell them apart.
	longPattern = maxWindow + maxStride - 1
)

// A shape is the plan for one bucket.
type shape struct {
	// The bucket takes the lengths from shortest to longest, where longPattern
	// stands for all beyond it.
	shortest, longest int
	// pivot is that of the whole plan, or 0. With atPivot, the bucket takes patterns that
	// have it, and their length is that of their widest window there. Without, it takes the others.
	pivot   byte
	atPivot bool
	// window is the number of bytes under the rolling hash.
	window int
	// stride is the distance between probes. Each pattern enters as many windows.
	stride int
	// shuffle says that there are few enough patterns for the byte-shuffle prefilter.
	shuffle bool
}

// lengthOf returns the length by which a pattern is planned, and whether that is at the pivot.
func lengthOf(text string, pivot byte) (length int, atPivot bool) {
	if size := pivotWindowSize(text, pivot); size > 0 {
		return size, true
	}
	return min(len(text), longPattern), false
}

func (s shape) takes(text string) bool {
	length, atPivot := lengthOf(text, s.pivot)
	return atPivot == s.atPivot && length >= s.shortest && length <= s.longest
}

// The planner's costs are in CPU cycles, and only their ratios matter.
const (
	// A probe is one lane of a vector kernel, or one step of the portable kernel.
	costVectorProbe = 1.3
	costScalarProbe = 2.5
	// The prefilter costs this for each text byte, and for each position that passes.
	costShuffleByte = 0.15
	costShufflePass = 12
	// costCandidate is for each position that passes the hash filter.
	costCandidate = 45
	// costBucketPerRun breaks ties towards fewer buckets.
	costBucketPerRun = 0.02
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

// lengthCounts has the number of patterns of each length.
type lengthCounts [longPattern + 1]int

// planBuckets returns the shapes that promise the cheapest search.
func planBuckets(patterns []Pattern, members []uint32, lv level) []shape {
	// A pivot leaves less choice of windows, so it has to promise much.
	const pivotRisk = 1.3
	plain, plainCost := planAround(0, patterns, members, lv)
	if lv == portable || len(plain) == 1 && plain[0].shuffle {
		return plain
	}
	if pivot := choosePivot(patterns, members); pivot != 0 {
		if shapes, cost := planAround(pivot, patterns, members, lv); cost*pivotRisk < plainCost {
			return shapes
		}
	}
	return plain
}

// planAround plans with a pivot, which may be 0, and estimates the cost for each byte of text.
func planAround(pivot byte, patterns []Pattern, members []uint32, lv level) ([]shape, float64) {
	var with, without lengthCounts
	for _, id := range members {
		if length, atPivot := lengthOf(patterns[id].Text, pivot); atPivot {
			with[length]++
		} else {
			without[length]++
		}
	}
	shapes, cost := cutLengths(without, func(shortest, longest, patterns int) (shape, float64) {
		return cheapestShape(shortest, longest, patterns, strideLimit(patterns), lv)
	})
	pivotShapes, pivotCost := cutLengths(with, func(shortest, longest, patterns int) (shape, float64) {
		s := shape{shortest: shortest, longest: longest, atPivot: true, window: shortest, stride: 1}
		return s, costShuffleByte + byteOdds(pivot)*costShufflePass/2 + costOfVerifying(patterns, s.window)
	})
	shapes = append(shapes, pivotShapes...)
	for i := range shapes {
		shapes[i].pivot = pivot
	}
	return shapes, cost + pivotCost
}

func costOfVerifying(patterns, window int) float64 {
	return float64(patterns) * windowOdds(window) * costCandidate
}

// cutLengths cuts the lengths into the ranges that cost the least together. A
// further bucket costs a pass over the text, and repays it when it lets the longer
// patterns have a wider window or stride.
func cutLengths(counts lengthCounts, shapeFor func(shortest, longest, patterns int) (shape, float64)) ([]shape, float64) {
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
			s, cost := shapeFor(shortest, longest, patterns)
			rest := best[longest+1]
			cost += rest.cost + costBucketPerRun
			if cost < best[shortest].cost {
				best[shortest].cost = cost
				best[shortest].shapes = append([]shape{s}, rest.shapes...)
			}
		}
	}
	return best[1].shapes, best[1].cost
}

// cheapestShape picks window and stride for one bucket, and estimates its cost
// for each byte of text.
func cheapestShape(shortest, longest, patterns, widest int, lv level) (shape, float64) {
	probe := costVectorProbe
	if lv == portable {
		probe = costScalarProbe
	}
	var best shape
	lowest := math.Inf(1)
	for stride := 1; stride <= min(shortest, widest); stride *= 2 {
		window := min(shortest-stride+1, maxWindow)
		if cost := probe/float64(stride) + costOfVerifying(patterns, window); cost < lowest {
			best = shape{shortest: shortest, longest: longest, window: window, stride: stride}
			lowest = cost
		}
	}
	if lv != portable {
		window := min(shortest, shuffleWidth)
		if cost := costShuffleByte + shufflePassRate(patterns, window, lv)*costShufflePass + costOfVerifying(patterns, window); cost < lowest {
			best = shape{shortest: shortest, longest: longest, window: window, stride: 1, shuffle: true}
			lowest = cost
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
