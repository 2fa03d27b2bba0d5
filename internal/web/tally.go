package web

import (
	"slices"
	"sync"
	"time"

	"github.com/logkarp/logkarp/internal/history"
	"github.com/logkarp/logkarp/sinks/event"
)

const (
	// maxHosts bounds the hosts that the filter suggests.
	maxHosts = 200
	// maxTallies bounds the cache, which has one for each different view.
	maxTallies = 32
	// maxTallyAge is when a tally is made anew in any case, since old events are removed.
	maxTallyAge = 5 * time.Minute
	// restFactor holds an open page to a hundredth of a core: a tally is used for at
	// least so many times as long as it took to make.
	restFactor = 100
)

// severities returns the gravest first.
func severities() []string { return []string{"critical", "error", "warning", "info"} }

// bySeverity has a count for each of [severities].
type bySeverity [4]int64

func (c bySeverity) sum() (sum int64) {
	for _, n := range c {
		sum += n
	}
	return sum
}

// A tally counts the events of a view. To make one, the whole history is read.
type tally struct {
	start time.Time
	bars  []bySeverity
	hosts map[string]bool

	// end is a position up to which all events are counted.
	end  history.Position
	made time.Time
	cost time.Duration
}

func newTally(h *history.Reader, v view, now time.Time) (*tally, error) {
	began := time.Now()
	t := &tally{
		start: v.Span.start(now), bars: make([]bySeverity, v.Span.length/v.Span.bar+1), hosts: map[string]bool{},
		end: h.End(), made: now,
	}
	order := severities()
	err := h.Tally(v.chartFilter(now), func(at time.Time, severity, _, host string) {
		bar := min(int(at.Sub(t.start)/v.Span.bar), len(t.bars)-1) // The clock may have been set back.
		if rank := slices.Index(order, severity); rank >= 0 {
			t.bars[bar][rank]++
		}
		if len(t.hosts) < maxHosts {
			t.hosts[host] = true
		}
	})
	t.cost = time.Since(began)
	return t, err
}

// isResting reports whether it is too soon to count again for an update.
func (t *tally) isResting(now time.Time) bool { return now.Sub(t.made).Abs() < restFactor*t.cost }

// isCurrent reports whether counting again would give the same. It reads only what is new.
func (t *tally) isCurrent(h *history.Reader, v view, now time.Time) bool {
	if !t.start.Equal(v.Span.start(now)) || now.Sub(t.made) > maxTallyAge {
		return false
	}
	hasNews := false
	end, err := h.After(t.end, v.chartFilter(now), func(*event.Event) bool {
		hasNews = true
		return false
	})
	if hasNews || err != nil {
		return false
	}
	t.end = end
	return true
}

// A chartCache shares tallies between the pages that show the same view. It makes
// one at a time.
type chartCache struct {
	mu      sync.Mutex
	tallies map[string]*tally
}

// exact returns a chart with every event so far.
func (c *chartCache) exact(h *history.Reader, v view, now time.Time) (*chart, error) {
	return c.chart(h, v, now, false)
}

// recent returns a chart that may lack the last events, if counting them is costly.
func (c *chartCache) recent(h *history.Reader, v view, now time.Time) (*chart, error) {
	return c.chart(h, v, now, true)
}

func (c *chartCache) chart(h *history.Reader, v view, now time.Time, mayLag bool) (*chart, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := v.Over(v.Span)
	t := c.tallies[key]
	if t != nil && (mayLag && t.isResting(now) || t.isCurrent(h, v, now)) {
		return newChart(t, v), nil
	}
	t, err := newTally(h, v, now)
	if err != nil {
		return nil, err
	}
	if c.tallies == nil || len(c.tallies) >= maxTallies {
		c.tallies = map[string]*tally{}
	}
	c.tallies[key] = t
	return newChart(t, v), nil
}
