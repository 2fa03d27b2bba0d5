// Package watcher finds and follows sources, and hands over blocks of records.
//
// Every batch of blocks carries the positions that it leads to. A receiver that
// stores them together with its results, and passes them back after a restart,
// sees each record of a file exactly once, through any kind of rotation.
// docs/reliability.md has the exceptions.
package watcher

import (
	"cmp"
	"io"
	"log/slog"
	"sync"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/file"
	"github.com/logkarp/logkarp/watcher/internal/pipe"
)

// Options configure a [Watcher].
type Options struct {
	// Saved holds the last value of each checkpoint of earlier runs.
	Saved map[string][]byte
	// Reread says that saved positions were lost. Sources that would start at
	// the end then start at the beginning.
	Reread bool
	// Stdin is what a source of type stdin reads.
	Stdin io.Reader
	// Log takes diagnostics. If it is nil, the default logger does.
	Log *slog.Logger
}

// A Watcher reads a changing set of sources. One goroutine is to receive its
// batches, and to call Apply and Close.
type Watcher struct {
	host  *feed.Host
	group sync.WaitGroup

	// files reads the files of all sources. Every other source has a feed.
	files       *file.Follower
	filesRunner *feed.Runner
	stdin       *pipe.Stdin
	// running holds the feeds of the plan that was applied last.
	running []*plannedFeed
	closed  bool

	// mu guards sources, which Status reads from other goroutines.
	mu      sync.Mutex
	sources []configs.Source
}

// New returns a watcher with no sources yet.
func New(opts Options) *Watcher {
	w := &Watcher{host: feed.NewHost(cmp.Or(opts.Log, slog.Default()), opts.Saved), stdin: pipe.NewStdin(opts.Stdin)}
	w.host.Reread = opts.Reread
	w.files = file.NewFollower(w.host)
	w.filesRunner = feed.Start(&w.group, w.files.Run)
	return w
}

// Batches delivers what the sources have read. A batch is valid until the next
// one is received from here, whatever Apply and Close hand over meanwhile.
func (w *Watcher) Batches() <-chan Batch { return w.host.Batches }

// Ended is closed when standard input has ended and all of it has been received.
func (w *Watcher) Ended() <-chan struct{} { return w.stdin.Ended() }

// Close stops all sources, and passes what they had read to handle.
func (w *Watcher) Close(handle func(Batch)) {
	if !w.closed {
		w.closed = true
		w.files.GiveUpBuffer()
	}
	w.filesRunner.Stop()
	for _, f := range w.running {
		f.runner.Stop()
	}
	done := make(chan struct{})
	go func() {
		w.group.Wait()
		close(done)
	}()
	w.drain(done, handle)
	w.stdin.Close(handle)
}

// drain passes batches to handle until a channel is closed. A source that has
// been told to stop cannot end before its last batches are received.
func (w *Watcher) drain(until <-chan struct{}, handle func(Batch)) {
	for {
		select {
		case b := <-w.host.Batches:
			handle(b)
		case <-until:
			return
		}
	}
}
