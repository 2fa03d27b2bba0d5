package file

import (
	"os"
	"slices"
	"syscall"

	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/pipe"
)

// followPipes starts and stops readers so that they match a listing.
func (f *Follower) followPipes(listed []*found) {
	wanted := map[fileID]*found{}
	for _, file := range listed {
		wanted[idOf(file.info)] = file
	}
	for id, file := range wanted {
		old := f.pipes[id]
		if old != nil && slices.EqualFunc(old.Sources, file.cover.sources, feed.SameSource) {
			continue
		}
		f.listed[file.name] = true
		// It is opened before the old reader lets go, so that no writer sees a gap.
		opened, err := os.OpenFile(file.name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
		if err != nil {
			f.warn(file.name, err)
			continue
		}
		f.pipes[id] = &pipe.Named{Path: file.path, Sources: file.cover.sources}
		f.pipes[id].Start(f.host, &f.pipeGroup, opened, old)
	}
	f.stopPipes(wanted)
}

// stopPipes stops the readers of all pipes but those to keep.
func (f *Follower) stopPipes(keep map[fileID]*found) {
	for id, p := range f.pipes {
		if keep[id] == nil {
			p.Stop()
			delete(f.pipes, id)
		}
	}
}
