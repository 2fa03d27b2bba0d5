package file

import (
	"os"
	"sync"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/file/identity"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
)

// A rig is a follower on a folder, with a receiver that stores what a daemon would.
type rig struct {
	*sourcetest.Rig
	timing  identity.Timing
	minPoll time.Duration
	// prepare runs before the first sources are applied.
	prepare func(*Follower)

	isByHand bool
	follower *Follower
	runner   *feed.Runner
}

// newRig returns one that is not started. config is the keys of a source.
func newRig(t *testing.T, config string) *rig {
	r := &rig{timing: identity.DefaultTiming()}
	// With no poll to fall back on, a missed event shows.
	r.minPoll = time.Hour
	r.Rig = sourcetest.New(t, config, func() sourcetest.Reader {
		r.follower = NewFollower(r.Host)
		r.follower.surveyor.Timing = r.timing
		r.follower.schedule.minPoll = r.minPoll
		if r.prepare != nil {
			r.prepare(r.follower)
		}
		if r.isByHand {
			return handReader{r}
		}
		r.runner = feed.Start(new(sync.WaitGroup), r.follower.Run)
		return followerReader{r}
	})
	return r
}

func following(t *testing.T, glob string) *rig { return newRig(t, "paths = '"+glob+"'") }

type followerReader struct{ rig *rig }

func (r followerReader) Configure(sources []configs.Source, outputFiles []string) {
	r.rig.follower.Configure(sources, outputFiles, r.rig.Handle)
}

func (r followerReader) Close() { r.rig.Drain(r.rig.runner, r.rig.Handle) }

func (r followerReader) Settle() { r.rig.settle() }

func (r *rig) start() *rig {
	r.Helper()
	r.Start()
	return r
}

// inside runs work on the follower's goroutine, which sees nothing meanwhile.
func (r *rig) inside(work func(*Follower)) { r.follower.do(r.Context(), func() { work(r.follower) }) }

func (r *rig) unseen(work func()) { r.inside(func(*Follower) { work() }) }

// settle waits until surveys find nothing more to do.
func (r *rig) settle() {
	r.Helper()
	for range 3 {
		if r.isByHand {
			r.look()
			continue
		}
		r.inside((*Follower).survey)
		r.Until("all is read", func() (idle bool) {
			r.inside(func(f *Follower) { idle = !f.reader.hasWork() && f.table.Outbox.IsEmpty() })
			return idle
		})
	}
}

func (r *rig) rename(from, to string) { testenv.Check(r, os.Rename(r.Path(from), r.Path(to))) }

func (r *rig) logrotate(name, directives string) {
	r.Helper()
	dir := r.TempDir()
	testenv.Run(r, "logrotate", "--force", "--state", dir+"/state", testenv.Write(r, dir+"/conf", r.Path(name)+" {\nrotate 9\n"+directives+"\n}\n"))
}

func (r *rig) openFiles() (n int) {
	r.inside(func(f *Follower) { n = f.table.Files.Count() })
	return n
}

// byHand returns a rig whose follower has no goroutine, and works only when it is told to.
func byHand(t *testing.T, glob string) *rig {
	r := following(t, glob)
	r.isByHand = true
	return r
}

// look makes one survey, and stores all that can be read after it. The rig must be run by hand.
func (r *rig) look() {
	f := r.follower
	f.survey()
	for hasWork := true; hasWork; hasWork = f.reader.hasWork() {
		f.reader.passTime(time.Now())
		f.reader.step(time.Now())
		f.table.Outbox.AddPositions()
		r.Handle(f.table.Outbox.Take())
	}
}

// A handReader is the follower of a rig that is run by hand.
type handReader struct{ rig *rig }

func (r handReader) Configure(sources []configs.Source, outputFiles []string) {
	r.rig.follower.surveyor.Configure(sources, outputFiles)
	r.rig.look()
}

// Close stores nothing more, as in a kill.
func (r handReader) Close() { r.rig.follower.closeFiles() }

func (r handReader) Settle() { r.rig.settle() }
