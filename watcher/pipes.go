package watcher

import (
	"context"
	"os"
	"reflect"
	"slices"
	"syscall"

	"github.com/logkarp/logkarp/configs"
)

// A runningPipe is a named pipe that a goroutine of its own reads.
type runningPipe struct {
	*runner
	path    string
	sources []configs.Source
}

// followPipes starts and stops readers so that they match a listing.
func (f *follower) followPipes(listed []*found) {
	wanted := map[fileID]*found{}
	for _, pipe := range listed {
		wanted[idOf(pipe.info)] = pipe
	}
	for id, pipe := range wanted {
		old := f.pipes[id]
		if old != nil && slices.EqualFunc(old.sources, pipe.cover.sources, sameSource) {
			continue
		}
		// Opened before the old reader lets go, so that no writer sees a gap.
		file, err := os.OpenFile(pipe.name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
		if f.listed[pipe.name] = true; err != nil {
			f.warn(pipe.name, err)
			continue
		}
		f.pipes[id] = &runningPipe{path: pipe.path, sources: pipe.cover.sources, runner: start(&f.pipeGroup, func(ctx context.Context) {
			if old != nil {
				old.stop()
				<-old.done
			}
			f.w.followPipe(ctx, file, pipe)
		})}
	}
	f.stopPipes(wanted)
}

// stopPipes stops the readers of all pipes but those to keep.
func (f *follower) stopPipes(keep map[fileID]*found) {
	for id, p := range f.pipes {
		if keep[id] == nil {
			p.stop()
			delete(f.pipes, id)
		}
	}
}

// sameSource compares settings, wherever in the config they stand.
func sameSource(a, b configs.Source) bool {
	a.Place = b.Place
	return reflect.DeepEqual(a, b)
}
