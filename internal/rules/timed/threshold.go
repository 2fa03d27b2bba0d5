package timed

import (
	"slices"

	"github.com/logkarp/logkarp/sinks/event"
)

// reachesThreshold counts a hit. If that fills a window, it makes the hit's event
// a threshold event, and takes the window's hits out of the count.
func (g *group) reachesThreshold(h *Hit, m Moment) bool {
	r := g.owner.rule
	switch {
	case r.Distinct == "":
		g.Hits.add(m.at(), h.Count, r.Window, r.Threshold)
	case h.Distinct == 0:
		return false
	default:
		g.Hits.addValue(m.at(), h.Distinct, r.Window, r.Threshold)
	}
	end, found := g.Hits.findWindow(m.at(), r.Window, int64(r.Threshold))
	if !found {
		return false
	}
	start := end - int64(r.Window)
	h.Event.Kind = event.KindThreshold
	h.Event.Count = g.Hits.sum(start, end)
	g.Hits = slices.DeleteFunc(g.Hits, func(t tally) bool { return t.within(start, end) || m.Stamp.IsZero() && t.At < start })
	return true
}
