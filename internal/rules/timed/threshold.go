package timed

import (
	"slices"

	"github.com/logkarp/logkarp/sinks/event"
)

// reachesThreshold counts a hit. If that fills a window, it makes the hit's event
// a threshold event, and takes the window's hits out of the count.
func (g *group) reachesThreshold(h *Hit, m Moment) bool {
	r := g.owner.rule
	if r.Distinct != "" && h.Distinct == 0 {
		return false
	}
	g.addHit(h, m.at())
	end, found := g.Hits.findWindow(m.at(), r.Window, int64(r.Threshold))
	if !found {
		if !m.Doubted.IsZero() {
			g.addHit(h, m.Doubted.UnixNano())
		}
		return false
	}
	start := end - int64(r.Window)
	h.Event.Kind = event.KindThreshold
	h.Event.Count = g.Hits.sum(start, end)
	g.Hits = slices.DeleteFunc(g.Hits, func(t tally) bool { return t.within(start, end) || m.Stamp.IsZero() && t.At < start })
	return true
}

func (g *group) addHit(h *Hit, at int64) {
	if r := g.owner.rule; r.Distinct == "" {
		g.Hits.add(at, h.Count, r.Window, r.Threshold)
	} else {
		g.Hits.addValue(at, h.Distinct, r.Window, r.Threshold)
	}
}
