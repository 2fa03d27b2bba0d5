package lookback

import (
	"slices"
	"strconv"
	"time"

	"github.com/logkarp/logkarp/watcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// A job is what one rule has gained at one moment.
type job struct {
	storedJob
	rule    string
	entries hashes
	// starts has, for each stream that has been matched live since that moment, the
	// offset from which it was.
	starts map[string]int64
}

// A Ledger keeps the searches that are owed. It belongs to the goroutine that
// matches live records, so that it sees them and the changes of config in one order.
type Ledger struct {
	put  func(key string, value []byte)
	plan *Plan
	// jobs is in the order of their serials.
	jobs []*job
	// running is nil between two searches.
	running *search
	// matched has, for each stream, an offset before which all records that have been matched start.
	matched map[string]int64
	// These two are by rule.
	last   map[string]Outcome
	totals map[string]Totals
	// wake is signalled when there is a job.
	wake chan struct{}
}

// Plan returns the plan that was switched to last, or else that of the last run.
func (l *Ledger) Plan() *Plan { return l.plan }

// Switch is to be called when live matching goes on with a plan's config. The plan
// must have been prepared from the one before.
func (l *Ledger) Switch(p *Plan, now time.Time) {
	old := l.plan
	l.plan = p
	for _, w := range p.writes {
		l.put(w.Key, w.Value)
	}
	for name := range old.baselines {
		if _, stays := p.baselines[name]; !stays {
			l.forget(name)
		}
	}
	for name, gained := range p.gains {
		l.add(name, gained, now)
	}
	p.writes = nil
	p.gains = nil

	if len(p.baselines) == 0 {
		clear(l.matched)
	}
	if l.running != nil && !slices.Equal(old.cfg.Redact, p.cfg.Redact) {
		l.running.cancel() // Its lines are masked wrongly. Its jobs stay, so it starts again.
	}
	if len(l.jobs) > 0 {
		select {
		case l.wake <- struct{}{}:
		default:
		}
	}
}

func (l *Ledger) add(rule string, entries hashes, now time.Time) {
	j := &job{storedJob: storedJob{Time: now}, rule: rule, entries: entries, starts: map[string]int64{}}
	if len(l.jobs) > 0 {
		j.Serial = l.jobs[len(l.jobs)-1].Serial + 1
	}
	l.jobs = append(l.jobs, j)
	l.put(j.key(jobKey), encodeJSON(j.storedJob))
	l.put(j.key(gainedKey), entries.encode())
}

func (l *Ledger) remove(jobs []*job) {
	for _, j := range jobs {
		l.put(j.key(jobKey), nil)
		l.put(j.key(gainedKey), nil)
		for stream := range j.starts {
			l.put(j.startKey(stream), nil)
		}
	}
	l.jobs = slices.DeleteFunc(l.jobs, func(j *job) bool { return slices.Contains(jobs, j) })
}

// forget drops all that belongs to a rule which no longer looks back.
func (l *Ledger) forget(rule string) {
	if l.running != nil && l.running.rule.Name == rule {
		l.running.cancel()
	}
	l.remove(l.jobsOf(rule))
	l.put(keyOf(rule, lastKey), nil)
	delete(l.last, rule)
	delete(l.totals, rule)
}

func (l *Ledger) jobsOf(rule string) []*job {
	return slices.DeleteFunc(slices.Clone(l.jobs), func(j *job) bool { return j.rule != rule })
}

// Note is to be shown each block before it is matched live.
func (l *Ledger) Note(b *record.Block) {
	switch {
	case len(l.plan.baselines) == 0:
	case b.Ended:
		delete(l.matched, b.Stream)
	case len(b.Data) > 0 && len(b.Sources) > 0 && l.plan.isFileSource(b.Sources[0]):
		if !b.Replayed {
			l.noteStart(b)
		}
		l.matched[b.Stream] = max(l.matched[b.Stream], b.RecordAt(len(b.Data)-1).Offset+1)
	}
}

func (l *Ledger) noteStart(b *record.Block) {
	for _, j := range l.jobs {
		if _, started := j.starts[b.Stream]; started {
			continue
		}
		// Records can end out of order, as those of a container's two outputs do.
		// The search must still see the ones that were matched with the old entries.
		start := max(b.RecordAt(0).Offset, l.matched[b.Stream])
		j.starts[b.Stream] = start
		l.put(j.startKey(b.Stream), strconv.AppendInt(nil, start, 10))
	}
}

// endOf returns the offset from which a generation is matched live with a job's
// entries. All that the watcher had handed over when it listed g must have been noted.
func (l *Ledger) endOf(j *job, g *watcher.Generation) int64 {
	if start, started := j.starts[g.Stream]; started {
		return start
	}
	return max(g.Offset, l.matched[g.Stream])
}
