package watcher

import (
	"context"
	"os"
	"reflect"
	"syscall"

	"github.com/logkarp/logkarp/configs"
)

// A runningPipe is a named pipe that a goroutine of its own reads.
type runningPipe struct {
	*runner
	id      fileID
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
		if old != nil && sameSources(old.sources, pipe.cover.sources) {
			continue
		}
		// Opened before the old reader lets go, so that no writer sees a gap.
		file, err := os.OpenFile(pipe.name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
		if f.listed[pipe.name] = true; err != nil {
			f.warn(pipe.name, err)
			continue
		}
		f.pipes[id] = &runningPipe{id: id, path: pipe.path, sources: pipe.cover.sources, runner: start(&f.pipeGroup, func(ctx context.Context) {
			if old != nil {
				old.stop()
				<-old.done
			}
			f.w.followPipe(ctx, file, pipe)
		})}
	}
	f.stopPipes(func(p *runningPipe) bool { return wanted[p.id] == nil })
}

func (f *follower) stopPipes(which func(*runningPipe) bool) {
	for id, p := range f.pipes {
		if which(p) {
			p.stop()
			delete(f.pipes, id)
		}
	}
}

// sameSources compares settings, wherever in the config they stand.
func sameSources(a, b []configs.Source) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range a {
		x, y := a[i], b[i]
		if x.Place = y.Place; !reflect.DeepEqual(x, y) {
			return false
		}
	}
	return true
}
