package watcher

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/logkarp/logkarp/configs"
)

// timing holds the intervals, which tests shorten.
type timing struct {
	retire      time.Duration // a rotated file stays open for so long after its last write
	forget      time.Duration // the position of a vanished file is kept for so long,
	forgetMount time.Duration // or for so long if its folder or its source is gone too
	minPoll     time.Duration
	// holePatience is how long reading waits before zeros that may be filled in.
	holePatience time.Duration
	// copyWait is how soon after a copy is complete its original is truncated or deleted.
	copyWait time.Duration
}

func defaultTiming() timing {
	return timing{
		retire: 30 * time.Second, forget: 5 * time.Minute, forgetMount: 24 * time.Hour,
		holePatience: 2 * time.Second, copyWait: time.Second,
		minPoll: time.Second,
	}
}

// A family is the generations of one log. They are read oldest first.
type family struct {
	streams []*stream
	queued  bool
	// changed is set while a survey has found something new in it.
	changed bool
}

// A follower is the block reader. One goroutine serves all regular files of
// all sources, so that a file has one position however many sources cover it.
//
// It takes turns at two jobs. A survey lists the folders and decides which file
// holds which stream. A step reads a buffer of one stream. Change events only
// say which of them is worth doing, and a slow poll does both regardless.
type follower struct {
	w   *Watcher
	log *slog.Logger
	timing
	discovery *discovery
	own       ownFiles
	waker     *waker
	requests  chan func()
	reread    bool
	// startingUp is set until the first survey has ended.
	startingUp bool

	streams    map[string]*stream // by id
	families   map[string]*family // by log
	byName     map[string]*stream // by holder
	listed     map[string]bool    // names in the last listing
	globs      globRecords
	pipes      map[fileID]*runningPipe
	pipeGroup  sync.WaitGroup
	generation int64
	open       int
	maxOpen    int
	warned     map[string]string // why each path cannot be read
	unreadable []*found          // new files that could not be opened
	listErrors map[string]error  // of the last listing, by path
	// unseenFolders could not be listed when they were first followed.
	unseenFolders map[string]bool
	archives      map[fileID]measurement

	queue   []*family        // those that may have something to read
	waiting map[*stream]bool // those whose framer has a deadline
	outbox  Batch
	changed map[*stream]bool // whose position is not in the outbox yet
	buffers [2][]byte        // one is with the receiver while the other is filled

	surveyAt, earliest time.Time
	// awaitedAt is the first moment that some stream waits for, or zero.
	awaitedAt time.Time
}

func newFollower(w *Watcher) *follower {
	f := &follower{
		w: w, log: w.log, timing: w.timing, waker: newWaker(w.log), requests: make(chan func()),
		startingUp: true, unseenFolders: map[string]bool{},
		own:     ownFiles{held: map[fileID]*os.File{}},
		streams: map[string]*stream{}, families: map[string]*family{}, globs: globRecords{},
		pipes: map[fileID]*runningPipe{}, warned: map[string]string{}, archives: map[fileID]measurement{},
		waiting: map[*stream]bool{}, changed: map[*stream]bool{}, maxOpen: descriptorBudget(),
	}
	f.discovery = newDiscovery(nil, &f.own)
	for key, value := range w.saved {
		if id, ok := strings.CutPrefix(key, filePrefix); ok {
			if s := (&stream{id: id}); json.Unmarshal(value, &s.position) == nil {
				f.adopt(s)
				if s.Gone != 0 {
					s.searches = maxSearches
				}
				f.generation = max(f.generation, s.Generation)
			}
			delete(w.saved, key)
		} else if strings.HasPrefix(key, globPrefix) {
			f.globs.restore(key, value)
		}
	}
	return f
}

func (f *follower) run(ctx context.Context) {
	defer f.shutDown()
	timer := time.NewTimer(0)
	defer timer.Stop()
	busy := make(chan struct{})
	close(busy)
	for {
		now := time.Now()
		if !f.surveyAt.IsZero() && !now.Before(f.surveyAt) {
			f.survey()
		}
		var wake time.Time
		if f.outboxEmpty() {
			f.flushIdle(now)
			f.step(now)
			wake = f.nextIdle()
		}
		if wake.IsZero() || f.surveyAt.Before(wake) {
			wake = f.surveyAt
		}
		f.seal()
		var out chan<- Batch
		var goOn <-chan struct{}
		if !f.outboxEmpty() {
			out = f.w.batches
		} else if len(f.queue) > 0 {
			goOn = busy
		}
		resetTo(timer, wake)
		// While the receiver is stalled, surveys go on, and hold new files open.
		select {
		case out <- f.outbox:
			f.outbox, f.buffers[0], f.buffers[1] = Batch{}, f.buffers[1], f.buffers[0]
		case event := <-f.waker.events:
			f.wake(event)
			for range len(f.waker.events) {
				f.wake(<-f.waker.events)
			}
		case err := <-f.waker.errs:
			f.log.Debug("change events were lost, so all files are looked at", "error", err)
			f.surveySoon()
		case request := <-f.requests:
			request()
		case <-goOn:
		case <-timer.C:
		case <-ctx.Done():
			return
		}
	}
}

func (f *follower) shutDown() {
	if !f.outboxEmpty() {
		f.w.batches <- f.outbox
	}
	f.stopPipes(nil)
	f.pipeGroup.Wait()
	for _, s := range f.streams {
		f.close(s)
	}
	f.own.release(nil)
	f.waker.close()
}

// configure switches to other sources. It passes handle what is waiting to be
// sent, which belongs to the old ones, and then where the new ones start.
func (f *follower) configure(sources []configs.Source, own []string, handle func(Batch)) {
	handle(f.outbox)
	f.outbox, f.own.paths, f.reread = Batch{}, own, f.w.reread
	f.discovery = newDiscovery(sources, &f.own)
	f.survey()
	f.seal()
	handle(f.outbox)
	f.outbox, f.reread = Batch{}, false
}

func (f *follower) outboxEmpty() bool {
	return len(f.outbox.Blocks) == 0 && len(f.outbox.Checkpoints) == 0
}

// seal adds the positions that go with the blocks in the outbox.
func (f *follower) seal() {
	for s := range f.changed {
		checkpoint := Checkpoint{Key: filePrefix + s.id}
		if f.streams[s.id] != nil {
			checkpoint.Value, _ = json.Marshal(s.position) // plain values cannot fail
		}
		f.outbox.Checkpoints = append(f.outbox.Checkpoints, checkpoint)
	}
	clear(f.changed)
}

// collect moves what a stream's framer has made to the outbox.
func (f *follower) collect(s *stream) {
	f.changed[s] = true
	delete(f.waiting, s)
	if s.framer == nil {
		return
	}
	f.outbox.Blocks = append(f.outbox.Blocks, s.framer.take()...)
	f.releaseLenders(s)
	if !s.lent {
		s.Offset = s.framer.resumeAt()
	}
	s.Replay = max(s.Replay, s.framer.emitted)
	if s.Replay <= s.Offset {
		s.Replay = 0
	}
	if !s.framer.deadline().IsZero() {
		f.waiting[s] = true
	}
}

// finish ends a stream's last record, and tells the receiver that it is over.
func (f *follower) finish(s *stream) {
	if s.lent {
		return // It is finished when its last record is.
	}
	if s.framer != nil {
		s.framer.finish()
		f.collect(s)
		s.framer = nil
	}
	f.outbox.Blocks = append(f.outbox.Blocks, &Block{Origin: &Origin{Stream: s.id}, Ended: true})
}

// flushIdle passes time on to the framers.
func (f *follower) flushIdle(now time.Time) {
	for s := range f.waiting {
		if now.Before(s.framer.deadline()) {
			continue
		}
		if f.refresh(s); s.unread() && s.Gone == 0 && !s.failed { // it only seemed idle
			s.framer.lastRead = now
			f.enqueue(s.family)
			continue
		}
		s.framer.idle(now)
		f.collect(s)
	}
}

// nextIdle returns the framers' first deadline, or the zero time.
func (f *follower) nextIdle() (next time.Time) {
	for s := range f.waiting {
		if at := s.framer.deadline(); next.IsZero() || at.Before(next) {
			next = at
		}
	}
	return next
}

func (f *follower) enqueue(fam *family) {
	if !fam.queued {
		fam.queued, f.queue = true, append(f.queue, fam)
	}
}

// adopt enters a stream, or moves it to the family that its Log names now.
func (f *follower) adopt(s *stream) {
	fam := f.families[s.Log]
	if fam == nil {
		fam = new(family)
		f.families[s.Log] = fam
	}
	if s.family != fam {
		f.leave(s)
		s.family, fam.streams, f.streams[s.id] = fam, append(fam.streams, s), s
	}
}

func (f *follower) leave(s *stream) {
	if s.family != nil {
		s.family.streams = slices.DeleteFunc(s.family.streams, func(other *stream) bool { return other == s })
	}
}

// drop forgets a stream for good.
func (f *follower) drop(s *stream) {
	f.finish(s)
	f.close(s)
	f.leave(s)
	delete(f.streams, s.id)
	f.changed[s] = true
}

// inOrder sorts a family's streams oldest first.
func (fam *family) inOrder() {
	slices.SortFunc(fam.streams, func(a, b *stream) int {
		return cmp.Or(a.rank()-b.rank(), cmp.Compare(a.Generation, b.Generation))
	})
}
