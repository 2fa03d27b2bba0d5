package daemon

import (
	"context"
	"time"

	"github.com/logkarp/logkarp/internal/lookback"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/sinks/event"
)

// restoreLookbacks takes the ledger's keys out of saved.
func (p *pipeline) restoreLookbacks(saved map[string][]byte) {
	p.lookbacks = lookback.Restore(saved, func(key string, value []byte) {
		p.pending.Put(key, value)
		p.commitSoon(time.Now())
	})
}

// prepareLookbacks works out what a version's rules gain over those of the old one,
// or at a start over those of the last run.
func (d *daemon) prepareLookbacks(v, old *version) {
	previous := old.lookbacks
	if previous == nil {
		previous = d.pipeline.lookbacks.Plan()
	}
	v.lookbacks = lookback.Prepare(previous, v.cfg, d.outputFiles(v.cfg))
}

// searchBackwards does the searches that become due, until ctx ends.
func (d *daemon) searchBackwards(ctx context.Context, host string, mark rules.Mark) {
	p := d.pipeline
	searcher := lookback.Searcher{
		Ledger: p.lookbacks, Watcher: d.watcher, Pacer: &p.pacer, Host: host, Mark: mark, Log: d.log, Do: p.doWhenIdle,
		Send: func(e *event.Event, sum digest.Sum, sinks []string) bool {
			p.engine.Send(e, sum, sinks)
			return !p.full()
		},
	}
	searcher.Run(ctx)
}

func (out metricWriter) putLookbacks(all []lookback.Status) {
	for _, s := range all {
		label := []string{"rule", s.Rule}
		out.put("lookback_pending_entries", "New entries whose search waits or runs.", float64(s.Entries), label...)
		out.put("lookback_searches_total", "Searches finished.", float64(s.Searches), label...)
		out.put("lookback_events_total", "New entries that were found in the past.", float64(s.Events), label...)
		out.put("lookback_errors", "What the last search could not search.", float64(s.Last.ErrorCount), label...)
	}
}
