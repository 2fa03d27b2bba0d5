// Package identity decides which file holds which generation of a log.
//
// It does so in surveys. Each takes a listing through these stages, a file for each:
//
//  1. inode.go: a file with a stream's inode holds it, if its content still fits.
//  2. content.go: a stream that is left with no file takes the copy or archive that fits.
//  3. search.go: a stream that is still missing is searched for under other names.
//     If that shows how its log is rotated, the survey lists the files once more.
//  4. newfiles.go: any other file is history, a copy of a stream, or a new stream.
//  5. replace.go: a new stream that is a longer copy of the one it replaced gives way to that.
//  6. settle.go: the streams of a family in which nothing has changed start to be read.
//  7. tidy.go: files that are done with are closed, and streams that are gone are forgotten.
//
// Where the evidence leaves doubt, lines are repeated rather than lost. A loss
// is reported as a gap.
package identity

import (
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// Timing holds the intervals, which tests shorten.
type Timing struct {
	// Retire is how long a rotated file stays open after its last write.
	Retire time.Duration
	// Forget is how long the position of a vanished file is kept.
	Forget time.Duration
	// ForgetMount takes the place of Forget if its folder or its source is gone too.
	ForgetMount time.Duration
	// CopyWait is how soon after a copy is complete its original is truncated or deleted.
	CopyWait time.Duration
}

// DefaultTiming returns the intervals of a daemon.
func DefaultTiming() Timing {
	return Timing{Retire: 30 * time.Second, Forget: 5 * time.Minute, ForgetMount: 24 * time.Hour, CopyWait: time.Second}
}

// A Surveyor makes surveys, and remembers what one has to tell the next.
type Surveyor struct {
	Timing Timing
	Last   Findings
	// BeforeStage is nil, except in tests that change files in the middle of a survey.
	BeforeStage func()

	host    *feed.Host
	table   *stream.Table
	lister  *discovery.Lister
	outputs discovery.OutputFiles
	history discovery.History
	// startedAt is when this run began.
	startedAt time.Time
	// startingUp is set until the first survey with any sources has ended.
	startingUp bool
	// reread is set for the first survey after the state was lost.
	reread bool
	// unseenFolders could not be listed when they were first followed.
	unseenFolders map[string]bool
	measurements  map[content.FileID]measurement
}

// An Outcome is what a survey has found, besides its changes to the table.
type Outcome struct {
	discovery.Listing
	// ByName has the streams by the name of their holder.
	ByName map[string]*stream.Stream
	// Unreadable has the new files that could not be opened.
	Unreadable []*discovery.File
	// Readable has the families with something to read.
	Readable []*stream.Family
	// Unsettled is set if some stream waits for another survey, as soon as may be.
	Unsettled bool
	// DueAt is the first moment that some stream waits for, or zero.
	DueAt time.Time
}

// Findings are the part of the last [Outcome] that is kept. A whole listing would
// take too much memory.
type Findings struct {
	ByName     map[string]*stream.Stream
	Unreadable []*discovery.File
	// Unlistable has the errors of the listing, by path.
	Unlistable map[string]error
}

// NewSurveyor returns a surveyor with no sources yet.
func NewSurveyor(host *feed.Host, table *stream.Table) *Surveyor {
	sv := &Surveyor{
		Timing:        DefaultTiming(),
		host:          host,
		table:         table,
		history:       discovery.RestoreHistory(host),
		startedAt:     time.Now(),
		startingUp:    true,
		unseenFolders: map[string]bool{},
		measurements:  map[content.FileID]measurement{},
	}
	sv.lister = discovery.NewLister(nil, &sv.outputs)
	return sv
}

// Configure sets the sources for the surveys to come.
func (sv *Surveyor) Configure(sources []configs.Source, outputFiles []string) {
	sv.outputs.Paths = outputFiles
	sv.lister = discovery.NewLister(sources, &sv.outputs)
	sv.reread = sv.host.Reread
}

// Lister returns what lists the files of the present sources.
func (sv *Surveyor) Lister() *discovery.Lister { return sv.lister }

// Close closes the files that it keeps open itself.
func (sv *Surveyor) Close() { sv.outputs.Close() }

// Survey lists the files, and brings the table up to date.
func (sv *Surveyor) Survey() Outcome {
	const maxListings = 3
	survey := newSurvey(sv)
	for survey.listings < maxListings {
		survey.list()
		survey.run(matchByInode, matchByContent, searchForMissing)
		if !survey.hasNewScheme {
			break
		}
	}
	survey.run(addNewFiles, continueReplaced)
	survey.probes.closeAll()
	survey.run(settle, tidy)

	sv.startingUp = sv.startingUp && len(sv.lister.Sources) == 0
	sv.reread = false
	sv.Last = Findings{ByName: survey.ByName, Unreadable: survey.Unreadable, Unlistable: survey.Errors}
	return survey.Outcome
}
