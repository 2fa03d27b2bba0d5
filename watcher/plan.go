package watcher

import (
	"errors"
	"fmt"
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/feed"
)

// A Plan is a set of sources that is ready to be applied.
type Plan struct {
	sources     []configs.Source
	outputFiles []string
	feeds       []*plannedFeed
	// leaving holds the running feeds that the plan stops.
	leaving []*plannedFeed
}

// A plannedFeed is a feed with the source that it was made for.
type plannedFeed struct {
	feed.Feed
	source configs.Source
	// runner is nil until the feed is started.
	runner *feed.Runner
}

// reads reports whether the feed was made for a source with the same settings.
func (f *plannedFeed) reads(source configs.Source) bool { return feed.SameSource(f.source, source) }

func feedsOf(planned []*plannedFeed) []feed.Feed {
	feeds := make([]feed.Feed, len(planned))
	for i, f := range planned {
		feeds[i] = f.Feed
	}
	return feeds
}

// Prepare does all that can fail in switching to a set of validated sources, and
// disturbs none that is running. outputFiles are the files that the process
// writes, which are never read. It may be called from any goroutine, but not
// during Apply or Close. The plan has to be applied or discarded.
func (w *Watcher) Prepare(sources []configs.Source, outputFiles []string) (*Plan, error) {
	plan := &Plan{sources: sources, outputFiles: outputFiles}
	for _, f := range w.running {
		if slices.ContainsFunc(sources, f.reads) {
			plan.feeds = append(plan.feeds, f)
		} else {
			plan.leaving = append(plan.leaving, f)
		}
	}
	var errs []error
	for _, source := range sources {
		if err := w.addFeed(plan, source); err != nil {
			errs = append(errs, configs.Problem{Place: source.Place, Message: fmt.Sprintf("source %q: %v", source.Name, err)})
		}
	}
	if len(errs) > 0 {
		plan.Discard()
		return nil, errors.Join(errs...)
	}
	return plan, nil
}

// addFeed makes the feed of a source, unless it needs none or has one already.
func (w *Watcher) addFeed(plan *Plan, source configs.Source) error {
	construct, known := w.sourceTypes()[source.Type]
	if !known {
		return fmt.Errorf("unknown type %q", source.Type)
	}
	if construct == nil || slices.ContainsFunc(w.running, func(f *plannedFeed) bool { return f.reads(source) }) {
		return nil
	}
	made, err := construct(w.host, source, feed.Reload{Leaving: feedsOf(plan.leaving), Staying: feedsOf(plan.feeds)})
	if err != nil {
		return err
	}
	plan.feeds = append(plan.feeds, &plannedFeed{Feed: made, source: source})
	return nil
}

// Discard frees a plan that will not be applied.
func (p *Plan) Discard() {
	for _, f := range p.feeds {
		if f.runner == nil {
			f.Discard()
		}
	}
}

// Apply switches to a plan. Sources that have not changed keep running. What
// was read under the old sources is passed to handle, as are the starting
// positions of the new ones. Every batch received later is of the new sources.
func (w *Watcher) Apply(plan *Plan, handle func(Batch)) {
	w.files.GiveUpBuffer()
	for _, f := range plan.leaving {
		f.runner.Stop()
		w.drain(f.runner.Done, handle)
		w.host.Counters(f.source.Name).ForgetTrouble()
	}
	plan.leaving = nil
	w.mu.Lock()
	w.sources = plan.sources
	w.mu.Unlock()

	w.files.Configure(plan.sources, plan.outputFiles, handle)
	for _, f := range plan.feeds {
		if f.runner == nil {
			start := f.Open()
			w.host.Remember(start)
			handle(start)
			f.runner = feed.Start(&w.group, f.Run)
		}
	}
	w.running = plan.feeds
	w.host.Reread = false
}
