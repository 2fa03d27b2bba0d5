package timed

import (
	"cmp"
	"slices"
	"time"
)

const (
	// exactTallies is the number of hits up to which a window is exact. Beyond
	// it, hits share a tally for up to this fraction of the window.
	exactTallies = 128
	// spareTallies is how many are kept beyond those that a rule needs, for lines
	// that are out of order and for logs whose clocks differ.
	spareTallies = 16
)

// A tally is a number of hits at one time, in Unix nanoseconds.
//
// With distinct, it stands for one value instead. That value was seen at From
// and at At, and never stayed away for longer than a window in between.
type tally struct {
	At    int64  `json:"at"`
	N     int64  `json:"n"`
	From  int64  `json:"from,omitempty"`
	Value uint64 `json:"value,omitempty"`
}

func (t tally) first() int64 { return cmp.Or(t.From, t.At) }

// within reports whether the tally has a hit from start to end.
func (t tally) within(start, end int64) bool { return t.At >= start && t.first() <= end }

// tallies are a group's latest hits, ordered by their At.
type tallies []tally

// after returns the index of the first tally that is later than at.
func (ts tallies) after(at int64) int {
	i, _ := slices.BinarySearchFunc(ts, at+1, func(t tally, at int64) int { return cmp.Compare(t.At, at) })
	return i
}

// add notes n hits, for a rule that needs so many in a window.
func (ts *tallies) add(at, n int64, window time.Duration, needed int) {
	var grain int64
	if needed > exactTallies || len(*ts) > exactTallies+spareTallies {
		grain = int64(window) / exactTallies
	}
	i := ts.after(at)
	if i > 0 && at-(*ts)[i-1].At <= grain {
		(*ts)[i-1].N += n
		return
	}
	*ts = slices.Insert(*ts, i, tally{At: at, N: n})
	ts.trim(at, window, min(needed, exactTallies)+spareTallies, 3*exactTallies)
}

// addValue notes a hit with a value, for a rule that needs so many different ones in a window.
func (ts *tallies) addValue(at int64, value uint64, window time.Duration, needed int) {
	joined := tally{At: at, From: at, N: 1, Value: value}
	*ts = slices.DeleteFunc(*ts, func(t tally) bool {
		if t.Value != value || !t.within(at-int64(window), plus(at, window)) {
			return false
		}
		joined.From = min(joined.From, t.first())
		joined.At = max(joined.At, t.At)
		return true
	})
	*ts = slices.Insert(*ts, ts.after(joined.At), joined)
	ts.trim(at, window, needed+spareTallies, 2*needed+spareTallies)
}

// trim drops the tallies that are farthest from the hit that has just come, down
// to a usual number. One that shares a window with that hit goes only above most.
//
// It goes by their number and not by their age, so that a wild stamp costs one tally at worst.
func (ts *tallies) trim(at int64, window time.Duration, usual, most int) {
	for len(*ts) > usual {
		farthest := 0
		if last := len(*ts) - 1; (*ts)[last].first()-at > at-(*ts)[0].At {
			farthest = last
		}
		if len(*ts) <= most && (*ts)[farthest].within(at-int64(window), plus(at, window)) {
			return
		}
		*ts = slices.Delete(*ts, farthest, farthest+1)
	}
}

// sum returns the number of hits from start to end.
func (ts tallies) sum(start, end int64) (n int64) {
	for _, t := range ts {
		if t.within(start, end) {
			n += t.N
		}
	}
	return n
}

// findWindow returns the end of a window that holds the time at, and enough
// hits. For a line that is in order, only the window that ends with it can.
func (ts tallies) findWindow(at int64, window time.Duration, enough int64) (end int64, found bool) {
	// This keeps the search short where a large distinct meets a log in disorder.
	const maxTries = 2 * exactTallies
	width := int64(window)
	if ts.sum(at-width, plus(at, window)) < enough {
		return 0, false
	}
	if ts.sum(at-width, at) >= enough {
		return at, true
	}
	later := ts[ts.after(at):]
	for _, t := range later[:min(len(later), maxTries)] {
		end = t.first()
		if end > at && end-width <= at && ts.sum(end-width, end) >= enough {
			return end, true
		}
	}
	return 0, false
}

// plus adds a duration to a time in Unix nanoseconds. A sum that would not fit is the latest time that does.
func plus(at int64, d time.Duration) int64 { return at + min(int64(d), never-max(at, 0)) }
