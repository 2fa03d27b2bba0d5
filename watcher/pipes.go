package watcher

import (
	"context"
	"os"
	"reflect"
	"slices"
	"sync/atomic"
	"syscall"

	"github.com/logkarp/logkarp/configs"
)

// A runningPipe is a named pipe that a goroutine of its own reads.
type runningPipe struct {
	*runner
	path    string
	sources []configs.Source
	framer  *framer
	// replaced is set if another reader of the same pipe goes on with the framer.
	replaced atomic.Bool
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
		running := &runningPipe{path: pipe.path, sources: pipe.cover.sources}
		running.runner = start(&f.pipeGroup, func(ctx context.Context) { running.read(ctx, f.w, file, old) })
		f.pipes[id] = running
	}
	f.stopPipes(wanted)
}

// read takes over from the pipe's old reader, if there is one, and reads until ctx ends.
func (p *runningPipe) read(ctx context.Context, w *Watcher, file *os.File, old *runningPipe) {
	var previous *framer
	if old != nil {
		old.replaced.Store(true)
		old.stop()
		<-old.done
		previous = old.framer
	}
	p.framer = pipeFramer(previous, p.path, p.sources...)
	w.followPipe(ctx, file, p.framer, p.sources[0].Reader)
	if !p.replaced.Load() {
		w.send(p.framer.lastBatch())
	}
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
