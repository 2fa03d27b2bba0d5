package matcher

import (
	"math"
	"math/rand/v2"
	"sync"
)

// Windows are first chosen by a guess at what logs hold. Where that guess is wrong,
// a window is hot: the text has it often, and the pattern seldom. So searches keep a
// sample of the text in which they met spurious candidates. Once those have cost as
// much as it would to build the buckets again, that is done, with windows that the
// sample does not have. Only speed depends on any of this.

const (
	// minTunedText leaves out single lines, which have to stay cheap to search.
	minTunedText = 4 << 10

	// The sample is a ring of pieces, which holds the last few rounds.
	pieceSize      = 256
	samplePieces   = 1024
	piecesPerRound = 384

	// To build a bucket costs about as much as so many candidates, and so many for each pattern.
	bucketCost, patternCost = 10_000, 30
	// Each round lasts roundGrowth times as long as the one before, up to longestRound
	// times the first. So little time goes to text that tuning cannot help.
	roundGrowth, longestRound = 3, 243
)

// A tuner decides when an engine is built again.
type tuner struct {
	opts options

	mu     sync.Mutex
	sample []byte
	// pieces counts all that have been put in the sample.
	pieces int
	// spurious counts the candidates of this round, and taken its pieces.
	spurious, taken int
	// length is that of this round, in units of the cost of building.
	length int
}

// observe takes a text, and the spurious candidates that an engine's small buckets
// met in it. It returns a better engine, or nil.
func (t *tuner) observe(e *engine, text []byte, spurious int) *engine {
	// A search does not wait while another one builds.
	if spurious == 0 || len(text) < minTunedText || !t.mu.TryLock() {
		return nil
	}
	defer t.mu.Unlock()
	due := t.length * e.buildCost()
	t.spurious = min(t.spurious+spurious, due)
	for wanted := piecesPerRound * int64(t.spurious) / int64(due); int64(t.taken) < wanted; t.taken++ {
		t.keep(text[rand.IntN(len(text)-pieceSize):][:pieceSize])
	}
	if t.spurious < due {
		return nil
	}
	t.spurious, t.taken = 0, 0
	t.length = min(roundGrowth*t.length, longestRound)
	return e.tunedTo(t.sample, t.opts)
}

func (t *tuner) keep(piece []byte) {
	if t.sample == nil {
		t.sample = make([]byte, 0, samplePieces*pieceSize)
	}
	if t.pieces < samplePieces {
		t.sample = append(t.sample, piece...)
	} else {
		copy(t.sample[t.pieces%samplePieces*pieceSize:], piece)
	}
	t.pieces++
}

// buildCost is that of the buckets which can be tuned, in candidates.
func (e *engine) buildCost() (cost int) {
	for _, b := range e.buckets {
		if !b.large {
			cost += bucketCost + patternCost*len(b.members)
		}
	}
	return cost
}

// tunedTo returns an engine with new buckets, where those do better on a sample of text.
func (e *engine) tunedTo(sample []byte, opts options) *engine {
	tuned := &engine{patterns: e.patterns, longest: e.longest}
	for _, b := range e.buckets {
		if !b.large {
			if before := e.spuriousIn(b, sample); before > 0 {
				if rebuilt := newBucket(b.shape, e.patterns, b.members, sample, opts); e.spuriousIn(rebuilt, sample) < before {
					b = rebuilt
				}
			}
		}
		tuned.buckets = append(tuned.buckets, b)
	}
	return tuned
}

func (e *engine) spuriousIn(b *bucket, text []byte) uint64 {
	var counts tally
	alone := engine{patterns: e.patterns, buckets: []*bucket{b}}
	alone.search(text, 0, len(text), &counts, func(Match) bool { return true })
	return counts.Spurious
}

// A heatMap counts how often each window occurs in a sample of text. Windows with
// the same hash share a counter.
type heatMap [1 << heatBits]uint8

const heatBits = 17

func newHeatMap(sample []byte, mask uint64) *heatMap {
	h := new(heatMap)
	for ; len(sample) >= maxWindow; sample = sample[1:] {
		if n := h.of(load8(sample) & mask); *n < math.MaxUint8 {
			*n++
		}
	}
	return h
}

func (h *heatMap) of(key uint64) *uint8 { return &h[key*goldenRatio>>(64-heatBits)] }
