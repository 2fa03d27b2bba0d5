package file

import (
	"flag"
	"fmt"
	"iter"
	"testing"

	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
)

var stepSeeds = flag.Int("steps.seeds", 150, "how many random histories the test of single steps tries")

// A rotation is many system calls, and the watcher may look, be killed or start
// between any two. Here the seed decides when, and not the scheduler.
func TestALookOrAKillWithinARotationLosesAndRepeatsNothing(t *testing.T) {
	for seed := *modelFirst; seed < *modelFirst+*stepSeeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := byHand(t, "")
			m := newModel(r, uint64(seed))
			// Most can go wrong where a glob takes a copy for a log.
			m.glob = sourcetest.Choose(m.random, m.glob, "logs/**")
			for _, log := range m.logs {
				log.style.copyTruncate = m.random.IntN(3) > 0
				log.history = sourcetest.Choose(m.random, log.history, "")
			}
			m.begin()
			r.tick()

			for _, log := range m.logs {
				// An unseen copy of an empty log cannot be told from another log.
				m.write(log, m.Path("logs/"+log.stem+".log"))
			}
			r.look()

			w := &fitfulWatcher{model: m, isUp: true}
			r.prepare = func(f *Follower) { f.surveyor.BeforeStage = w.fallBehind }
			r.prepare(r.follower)
			// Until a log's first rotations, nothing is known of how it is rotated.
			for range 4 {
				w.watchRotation(sourcetest.Choose(m.random, m.logs...))
			}
			w.comeUp()
			m.compare()
		})
	}
}

// rotationSteps yields after each step of a rotation, and of the writes around it.
func (m *model) rotationSteps(log *modelLog) iter.Seq[struct{}] {
	return func(yield func(struct{}) bool) {
		isWanted := true
		m.afterStep = func() { isWanted = isWanted && yield(struct{}{}) }
		path := m.Path("logs/" + log.stem + ".log")
		m.write(log, path)
		m.afterStep()
		m.write(log, path)
		m.afterStep()
		m.rotate(log, path)
		if m.random.IntN(2) == 0 {
			m.write(log, path)
			m.afterStep()
		}
	}
}

// A fitfulWatcher looks at the files now and then, and is killed and started at random.
type fitfulWatcher struct {
	*model
	isUp     bool
	nextStep func() (struct{}, bool)
}

// watchRotation acts between the steps of one rotation. The next is a long time
// off, so a watcher that is still up then catches up.
func (w *fitfulWatcher) watchRotation(log *modelLog) {
	next, stop := iter.Pull(w.rotationSteps(log))
	defer stop()
	w.nextStep = next
	for _, more := next(); more; _, more = next() {
		w.act()
	}
	if w.isUp {
		w.note("-- settle")
		w.settle()
		w.settle()
	}
}

// fallBehind now and then lets some steps happen in the middle of a survey.
func (w *fitfulWatcher) fallBehind() {
	if w.random.IntN(15) > 0 {
		return
	}
	w.note("-- meanwhile")
	for range 1 + w.random.IntN(6) {
		w.nextStep()
	}
	w.note("-- the survey goes on")
}

func (w *fitfulWatcher) act() {
	switch choice := w.random.IntN(10); {
	case !w.isUp && choice < 2:
		w.comeUp()
	case !w.isUp || choice < 4:
	case choice == 4:
		w.note("-- kill")
		w.Stop()
		w.isUp = false
	default:
		for range sourcetest.Choose(w.random, 1, 1, 2, 3, 5) {
			w.note("-- look")
			w.look()
		}
	}
}

func (w *fitfulWatcher) comeUp() {
	if !w.isUp {
		w.note("-- start")
		w.start()
		w.isUp = true
	}
}

// copyInProgress returns a rig that has read one line of a log, and has seen a
// copy of it in a folder that the glob also matches.
func copyInProgress(t *testing.T) *rig {
	r := byHand(t, "logs/**")
	r.timing.CopyWait = 0
	r.start().Add("logs/a.log", "one")
	r.settle()
	r.Expect("one")
	r.shell("mkdir logs/old; cp logs/a.log logs/old/a.log.1")
	r.look()
	return r
}

// beforeStage runs a script within the next survey. Its stages count from 1.
func (r *rig) beforeStage(number int, script string) {
	r.follower.surveyor.BeforeStage = func() {
		number--
		if number == 0 {
			r.shell(script)
		}
	}
}

func TestACopyIsNotReadHoweverItsTruncationFalls(t *testing.T) {
	const truncate = ": > logs/a.log"
	for name, rotate := range map[string]func(*rig){
		"late": func(r *rig) {
			r.settle()
			r.shell(truncate)
		},
		"after a restart": func(r *rig) {
			r.Down(func() {})
			r.settle()
			r.shell(truncate)
		},
		"within a survey": func(r *rig) { r.beforeStage(2, truncate) },
		"with its compression, just before a kill": func(r *rig) {
			r.shell(truncate + "; gzip -k logs/old/a.log.1")
			r.beforeStage(3, "rm logs/old/a.log.1")
			r.look()
			r.Down(func() {})
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := copyInProgress(t)
			rotate(r)
			r.settle()
			r.Add("logs/a.log", "two")
			r.settle()
			r.settle()
			r.Expect("two")
			r.ExpectGaps(0)
		})
	}
}

func TestTheCopyOfALogThatIsEmptyAgainIsRead(t *testing.T) {
	r := byHand(t, "a.log")
	r.shell(": > a.log")
	r.start().Down(func() {
		r.tick()
		r.Add("a.log", "one")
		r.shell("mkdir old; cp a.log old/a_1.txt")
		r.tick()
		r.shell(": > a.log")
	})
	r.settle()
	r.settle()
	r.Expect("one")
}

func TestTouchingAnEmptyLogMakesNoRotationOfItsNeighbour(t *testing.T) {
	r := byHand(t, "a.log")
	r.shell(": > a.log")
	r.start().tick()
	r.Add("a-8080.log", "other")
	r.tick()
	r.shell("touch a.log")
	r.settle()
	r.Add("a-8080.log", "other")
	r.Add("a.log", "one")
	r.settle()
	r.settle()
	r.Expect("one")
}
