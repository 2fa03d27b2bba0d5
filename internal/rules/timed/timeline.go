package timed

import "time"

// wildness is more than a wrong zone can make a stamp differ by.
const wildness = 26 * time.Hour

// A Timeline follows the stamps of one log's hits, to tell a wild one from the
// rest. Its exported fields are the stored format.
type Timeline struct {
	// Last and BeforeLast are the latest two that were believed.
	Last       time.Time `json:"last,omitzero"`
	BeforeLast time.Time `json:"before_last,omitzero"`
	// Doubted is the stamp of the last hit, if that was not believed.
	Doubted time.Time `json:"doubted,omitzero"`
}

// Begin gives an empty timeline the time at which its log began, so that even
// the first hit has something to be compared with.
func (l *Timeline) Begin(at time.Time) {
	if l.Last.IsZero() {
		*l = Timeline{Last: at, BeforeLast: at}
	}
}

// Place returns the time at which the log's next hit counts. That is its stamp,
// unless that is wild: far in the future, or far behind the hits before it. Such
// a hit counts with its neighbour. Two in a row show that the log's clock was set.
func (l *Timeline) Place(stamp, now time.Time) time.Time {
	// Where the whole log is in the future, the wall clock shows nothing.
	canCompare := !l.Last.IsZero() && l.Last.Sub(now) <= wildness
	ahead := canCompare && stamp.Sub(now) > wildness && stamp.Sub(l.Last) > wildness
	behind := l.Last.Sub(stamp) > wildness && l.BeforeLast.Sub(stamp) > wildness
	if (ahead || behind) && stamp.Sub(l.Doubted).Abs() > wildness {
		l.Doubted = stamp
		return l.Last
	}
	*l = Timeline{Last: stamp, BeforeLast: l.Last}
	return stamp
}
