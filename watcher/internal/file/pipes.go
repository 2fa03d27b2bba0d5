package file

import (
	"os"
	"slices"
	"sync"
	"syscall"

	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
	"github.com/logkarp/logkarp/watcher/internal/pipe"
)

// namedPipes runs a reader for each named pipe that a glob matches.
type namedPipes struct {
	host     *feed.Host
	troubles *stream.Troubles
	readers  map[content.FileID]*pipe.Named
	running  sync.WaitGroup
	// unreadable has the pipes that could not be opened, by name.
	unreadable map[string]*discovery.File
}

func newNamedPipes(host *feed.Host, troubles *stream.Troubles) *namedPipes {
	return &namedPipes{host: host, troubles: troubles, readers: map[content.FileID]*pipe.Named{}}
}

// follow starts and stops readers so that they match a listing.
func (n *namedPipes) follow(listed []*discovery.File) {
	wanted := map[content.FileID]*discovery.File{}
	for _, file := range listed {
		wanted[file.ID()] = file
	}
	n.unreadable = map[string]*discovery.File{}
	for _, file := range wanted {
		n.start(file)
	}
	for id, reader := range n.readers {
		if wanted[id] == nil {
			reader.Stop()
			delete(n.readers, id)
		}
	}
}

// start starts a reader, unless one runs with the same sources.
func (n *namedPipes) start(file *discovery.File) {
	old := n.readers[file.ID()]
	if old != nil && slices.EqualFunc(old.Sources, file.Cover.Sources, feed.SameSource) {
		return
	}
	// It is opened before the old reader lets go, so that no writer sees a gap.
	opened, err := os.OpenFile(file.Name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		n.troubles.Report(file.Name, err)
		n.unreadable[file.Name] = file
		return
	}
	n.troubles.Clear(file.Name)
	reader := &pipe.Named{Path: file.Path, Sources: file.Cover.Sources}
	reader.Start(n.host, &n.running, opened, old)
	n.readers[file.ID()] = reader
}

// stop stops all readers, and waits for them.
func (n *namedPipes) stop() {
	n.follow(nil)
	n.running.Wait()
}
