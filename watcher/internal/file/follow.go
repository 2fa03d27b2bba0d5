// Package file follows log files through every kind of rotation.
package file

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
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/pipe"
	"github.com/logkarp/logkarp/watcher/record"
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

// A Follower is the block reader. One goroutine serves all regular files of
// all sources, so that a file has one position however many sources cover it.
//
// It takes turns at two jobs. A survey lists the folders and decides which file
// holds which stream. A step reads a buffer of one stream. Change events only
// say which of them is worth doing, and a slow poll does both regardless.
type Follower struct {
	host *feed.Host
	log  *slog.Logger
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
	pipes      map[fileID]*pipe.Named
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
	outbox  record.Batch
	changed map[*stream]bool // whose position is not in the outbox yet
	buffers [2][]byte        // one is with the receiver while the other is filled

	surveyAt, earliest time.Time
	// awaitedAt is the first moment that some stream waits for, or zero.
	awaitedAt time.Time
}

// NewFollower returns a follower with no sources yet. It knows the positions of earlier runs.
func NewFollower(host *feed.Host) *Follower {
	f := &Follower{
		host: host, log: host.Log, timing: defaultTiming(), waker: newWaker(host.Log), requests: make(chan func()),
		startingUp: true, unseenFolders: map[string]bool{},
		own:     ownFiles{held: map[fileID]*os.File{}},
		streams: map[string]*stream{}, families: map[string]*family{}, globs: globRecords{},
		pipes: map[fileID]*pipe.Named{}, warned: map[string]string{}, archives: map[fileID]measurement{},
		waiting: map[*stream]bool{}, changed: map[*stream]bool{}, maxOpen: descriptorBudget(),
	}
	f.discovery = newDiscovery(nil, &f.own)
	for key, value := range host.Take(filePrefix) {
		s := &stream{id: strings.TrimPrefix(key, filePrefix)}
		if json.Unmarshal(value, &s.position) != nil {
			continue
		}
		f.adopt(s)
		if s.Gone != 0 {
			s.searches = maxSearches
		}
		f.generation = max(f.generation, s.Generation)
	}
	for key, value := range host.Take(globPrefix) {
		f.globs.restore(key, value)
	}
	return f
}

// Run follows the files until ctx ends.
func (f *Follower) Run(ctx context.Context) {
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
		var out chan<- record.Batch
		var goOn <-chan struct{}
		if !f.outboxEmpty() {
			out = f.host.Batches
		} else if len(f.queue) > 0 {
			goOn = busy
		}
		feed.ResetTimer(timer, wake)
		// While the receiver is stalled, surveys go on, and hold new files open.
		select {
		case out <- f.outbox:
			f.outbox, f.buffers[0], f.buffers[1] = record.Batch{}, f.buffers[1], f.buffers[0]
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

func (f *Follower) shutDown() {
	if !f.outboxEmpty() {
		f.host.Batches <- f.outbox
	}
	f.stopPipes(nil)
	f.pipeGroup.Wait()
	for _, s := range f.streams {
		f.close(s)
	}
	f.own.release(nil)
	f.waker.close()
}

// do runs work on the follower's goroutine, unless ctx ends before it is free.
func (f *Follower) do(ctx context.Context, work func()) bool {
	done := make(chan struct{})
	request := func() {
		work()
		close(done)
	}
	select {
	case f.requests <- request:
		<-done
		return true
	case <-ctx.Done():
		return false
	}
}

// Configure switches to other sources. It passes handle what is waiting to be
// sent, which belongs to the old ones, and then where the new ones start.
func (f *Follower) Configure(sources []configs.Source, outputFiles []string, handle func(record.Batch)) {
	f.do(context.Background(), func() { f.configure(sources, outputFiles, handle) })
}

func (f *Follower) configure(sources []configs.Source, own []string, handle func(record.Batch)) {
	handle(f.outbox)
	f.outbox, f.own.paths, f.reread = record.Batch{}, own, f.host.Reread
	f.discovery = newDiscovery(sources, &f.own)
	f.survey()
	f.seal()
	handle(f.outbox)
	f.outbox, f.reread = record.Batch{}, false
}

func (f *Follower) outboxEmpty() bool {
	return len(f.outbox.Blocks) == 0 && len(f.outbox.Checkpoints) == 0
}

// seal adds the positions that go with the blocks in the outbox.
func (f *Follower) seal() {
	for s := range f.changed {
		checkpoint := record.Checkpoint{Key: filePrefix + s.id}
		if f.streams[s.id] != nil {
			checkpoint.Value, _ = json.Marshal(s.position) // plain values cannot fail
		}
		f.outbox.Checkpoints = append(f.outbox.Checkpoints, checkpoint)
	}
	clear(f.changed)
}

// collect moves what a stream's framer has made to the outbox.
func (f *Follower) collect(s *stream) {
	f.changed[s] = true
	delete(f.waiting, s)
	if s.framer == nil {
		return
	}
	f.outbox.Blocks = append(f.outbox.Blocks, s.framer.Take()...)
	f.releaseLenders(s)
	if !s.lent {
		s.Offset = s.framer.ResumeAt()
	}
	s.Replay = max(s.Replay, s.framer.DoneUpTo())
	if s.Replay <= s.Offset {
		s.Replay = 0
	}
	if !s.framer.Deadline().IsZero() {
		f.waiting[s] = true
	}
}

// finish ends a stream's last record, and tells the receiver that it is over.
func (f *Follower) finish(s *stream) {
	if s.lent {
		return // It is finished when its last record is.
	}
	if s.framer != nil {
		s.framer.Finish()
		f.collect(s)
		s.framer = nil
	}
	f.outbox.Blocks = append(f.outbox.Blocks, &record.Block{Origin: &record.Origin{Stream: s.id}, Ended: true})
}

// flushIdle passes time on to the framers.
func (f *Follower) flushIdle(now time.Time) {
	for s := range f.waiting {
		if now.Before(s.framer.Deadline()) {
			continue
		}
		if f.refresh(s); s.unread() && s.Gone == 0 && !s.failed { // it only seemed idle
			s.framer.Postpone(now)
			f.enqueue(s.family)
			continue
		}
		s.framer.Idle(now)
		f.collect(s)
	}
}

// nextIdle returns the framers' first deadline, or the zero time.
func (f *Follower) nextIdle() (next time.Time) {
	for s := range f.waiting {
		if at := s.framer.Deadline(); next.IsZero() || at.Before(next) {
			next = at
		}
	}
	return next
}

func (f *Follower) enqueue(fam *family) {
	if !fam.queued {
		fam.queued, f.queue = true, append(f.queue, fam)
	}
}

// adopt enters a stream, or moves it to the family that its Log names now.
func (f *Follower) adopt(s *stream) {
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

func (f *Follower) leave(s *stream) {
	if s.family != nil {
		s.family.streams = slices.DeleteFunc(s.family.streams, func(other *stream) bool { return other == s })
	}
}

// drop forgets a stream for good.
func (f *Follower) drop(s *stream) {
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
