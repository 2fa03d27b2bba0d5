// Package feed is what a type of source and the watcher know of each other.
//
// A [Feed] reads one source, on a goroutine of its own. It reaches the watcher
// through a [Host]. Files are the exception: one follower reads them for all
// sources, so that a file has one position however many sources cover it.
package feed

import (
	"context"
	"reflect"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Feed reads one source.
type Feed interface {
	// Open returns the position that the source starts at, if that has to be
	// stored. It is called once the feeds that a reload replaces have ended.
	Open() record.Batch
	// Run sends batches until ctx ends.
	Run(ctx context.Context)
	// Discard frees a feed that is not going to be opened.
	Discard()
}

// A Constructor makes the feed of a source. It does all that can fail, and
// disturbs no feed that is running.
type Constructor func(host *Host, source configs.Source, reload Reload) (Feed, error)

// A Reload tells a new feed about the others, with which it may have to share an address.
type Reload struct {
	// Leaving are the running feeds that the reload is going to stop.
	Leaving []Feed
	// Staying are those that go on, and the new ones that have been made so far.
	Staying []Feed
}

// SameSource compares the settings of two sources, wherever in the config they stand.
func SameSource(a, b configs.Source) bool {
	a.Place = b.Place
	return reflect.DeepEqual(a, b)
}
