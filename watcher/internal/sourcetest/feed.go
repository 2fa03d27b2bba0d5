package sourcetest

import (
	"sync"
	"testing"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/record"
)

// A FeedRig is a rig for a source that has a feed.
type FeedRig struct {
	*Rig
	construct feed.Constructor
	feed      feed.Feed
	runner    *feed.Runner
	group     sync.WaitGroup
}

// NewFeed returns a rig for one source of a type.
func NewFeed(t *testing.T, config string, construct feed.Constructor) *FeedRig {
	r := &FeedRig{construct: construct}
	r.Rig = New(t, config, func() Reader { return feedReader{r} })
	return r
}

// StopWith stops the feed, and passes what it still sends to handle.
func (r *FeedRig) StopWith(handle func(record.Batch)) {
	if r.runner != nil {
		r.Drain(r.runner, handle)
	}
	r.feed = nil
	r.runner = nil
}

// A feedReader replaces its feed at each reload, as the watcher does.
type feedReader struct{ rig *FeedRig }

func (f feedReader) Configure(sources []configs.Source, _ []string) {
	r := f.rig
	var reload feed.Reload
	if r.feed != nil {
		reload.Leaving = []feed.Feed{r.feed}
	}
	next, err := r.construct(r.Host, sources[0], reload)
	testenv.Check(r, err)
	f.Close()
	start := next.Open()
	r.Host.Remember(start)
	r.Handle(start)
	r.feed = next
	r.runner = feed.Start(&r.group, next.Run)
}

func (f feedReader) Close() { f.rig.StopWith(f.rig.Handle) }

// Settle takes the batches that are ready. A feed cannot say that it has no more.
func (f feedReader) Settle() {
	rounds := 0
	f.rig.Until("the feed has had its turn", func() bool {
		rounds++
		return rounds > 3
	})
}
