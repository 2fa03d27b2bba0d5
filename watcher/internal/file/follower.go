// Package file follows log files through every kind of rotation. It reads each
// line once, and the lines of a log in order. What it cannot read, it reports.
//
// The work is done in the folders below, each of which builds on those before it:
//
//   - naming says what a file's name suggests.
//   - content opens a file, and recognises its bytes.
//   - discovery lists the files that sources cover.
//   - stream keeps the generations of logs, and reads them.
//   - identity decides which file holds which generation.
//
// This package says when each is to be done.
package file

import (
	"context"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/file/identity"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Follower serves all regular files of all sources on one goroutine, so that
// a file has one position however many sources cover it.
//
// It takes turns at two jobs. A survey lists the folders and decides which file
// holds which stream. A step reads a buffer of one stream. Change events only
// say which of them is worth doing, and a slow poll does both regardless.
type Follower struct {
	host     *feed.Host
	table    *stream.Table
	surveyor *identity.Surveyor
	reader   *reader
	pipes    *namedPipes
	waker    *waker
	schedule *schedule
	// requests brings work from other goroutines.
	requests chan func()
}

// NewFollower returns a follower with no sources yet. It knows the positions of earlier runs.
func NewFollower(host *feed.Host) *Follower {
	table := stream.RestoreTable(host)
	schedule := newSchedule()
	return &Follower{
		host:     host,
		table:    table,
		surveyor: identity.NewSurveyor(host, table),
		reader:   &reader{table: table, schedule: schedule},
		pipes:    newNamedPipes(host, table.Troubles),
		waker:    newWaker(host.Log),
		schedule: schedule,
		requests: make(chan func()),
	}
}

// Run follows the files until ctx ends.
func (f *Follower) Run(ctx context.Context) {
	defer f.shutDown()
	timer := time.NewTimer(0)
	defer timer.Stop()
	atOnce := make(chan struct{})
	close(atOnce)
	outbox := f.table.Outbox
	for {
		feed.ResetTimer(timer, f.work(time.Now()))
		var receiver chan<- record.Batch
		var goOn <-chan struct{}
		if !outbox.IsEmpty() {
			receiver = f.host.Batches
		} else if f.reader.hasWork() {
			goOn = atOnce
		}
		select {
		case receiver <- outbox.Batch:
			outbox.Take()
			f.reader.swapBuffers()
		case event := <-f.waker.events:
			f.handleEvent(event)
			for range len(f.waker.events) {
				f.handleEvent(<-f.waker.events)
			}
		case err := <-f.waker.errs:
			f.host.Log.Debug("change events were lost, so all files are looked at", "error", err)
			f.schedule.surveySoon()
		case request := <-f.requests:
			request()
		case <-goOn:
		case <-timer.C:
		case <-ctx.Done():
			return
		}
	}
}

// work makes a survey if one is due, and a step if the receiver has taken the
// last batch. It returns when there is more to do even if nothing happens.
func (f *Follower) work(now time.Time) (wakeAt time.Time) {
	// While the receiver is stalled, surveys go on, and keep new files open.
	if f.schedule.isDue(now) {
		f.survey()
	}
	if f.table.Outbox.IsEmpty() {
		f.reader.passTime(now)
		f.reader.step(now)
		wakeAt = f.table.Outbox.Deadline()
	}
	f.table.Outbox.AddPositions()
	if wakeAt.IsZero() || f.schedule.next.Before(wakeAt) {
		return f.schedule.next
	}
	return wakeAt
}

func (f *Follower) survey() {
	began := time.Now()
	outcome := f.surveyor.Survey()
	for _, family := range outcome.Readable {
		f.reader.enqueue(family)
	}
	f.pipes.follow(outcome.Pipes)

	f.schedule.afterSurvey(began, outcome.DueAt)
	hasNewFolder := f.waker.watch(outcome.Visited())
	if hasNewFolder || outcome.Unsettled {
		f.schedule.surveySoon()
	}
	if len(f.surveyor.Lister().Sources) == 0 && len(f.table.Streams) == 0 {
		f.schedule.next = began.Add(time.Hour)
	}
}

// handleEvent turns a change event into a step or a survey.
func (f *Follower) handleEvent(event fsnotify.Event) {
	s := f.surveyor.Last.ByName[event.Name]
	if s != nil && event.Has(fsnotify.Write) {
		s.NoteWrite()
	}
	switch {
	case event.Has(fsnotify.Remove) || event.Has(fsnotify.Rename):
		f.waker.forget(event.Name)
		f.schedule.surveySoon()
	case event.Has(fsnotify.Create):
		f.schedule.surveySoon()
	case s != nil && s.Content != nil && !s.Failed:
		f.reader.enqueue(s.Family)
	case s != nil || f.table.Files.Listed[event.Name] || f.pipes.unreadable[event.Name] != nil:
		f.schedule.surveySoon()
	}
}

// Configure switches to other sources. It passes handle what is waiting to be
// sent, which belongs to the old ones, and then where the new ones start.
func (f *Follower) Configure(sources []configs.Source, outputFiles []string, handle func(record.Batch)) {
	f.do(context.Background(), func() {
		handle(f.table.Outbox.Take())
		f.surveyor.Configure(sources, outputFiles)
		f.survey()
		f.table.Outbox.AddPositions()
		handle(f.table.Outbox.Take())
	})
}

// GiveUpBuffer leaves the batch that was last received with its receiver for good.
// The follower must be running.
func (f *Follower) GiveUpBuffer() {
	f.do(context.Background(), func() { f.reader.sent = nil })
}

// do runs work on the follower's goroutine, unless ctx ends before that is free.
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

func (f *Follower) shutDown() {
	f.sendOutbox()
	f.releaseHeldRecords()
	f.closeFiles()
}

func (f *Follower) closeFiles() {
	f.pipes.stop()
	f.table.Files.CloseAll()
	f.surveyor.Close()
	f.waker.close()
}
