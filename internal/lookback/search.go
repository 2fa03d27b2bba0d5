package lookback

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/scan"
	"github.com/logkarp/logkarp/watcher"
)

const (
	// maxListings bounds how often a search follows files that keep moving.
	maxListings = 20
	// maxErrors is the number of errors that an outcome describes.
	maxErrors = 10
)

// A search does all jobs that one rule has at its start, in one pass over the files.
type search struct {
	*Searcher
	plan *Plan
	rule *configs.Rule
	// Only the ledger's goroutine may use a job's starts, or change its Sent.
	jobs     []*job
	cancel   context.CancelFunc
	progress progress

	// set has the rule with only the jobs' entries.
	set       *rules.Set
	searched  searchedFiles
	sightings sightings
	outcome   Outcome
}

func newSearch(s *Searcher, rule string, cancel context.CancelFunc) *search {
	l := s.Ledger
	return &search{
		Searcher: s, plan: l.plan, rule: l.plan.rule(rule), jobs: l.jobsOf(rule), cancel: cancel,
		searched: newSearchedFiles(), sightings: sightings{},
	}
}

// jobOf returns the index of the job that owes an entry, or -1. If the entry was
// gained twice, the later job stands for both.
func (s *search) jobOf(hash uint64) int {
	for i, j := range slices.Backward(s.jobs) {
		if hash > j.Sent && j.entries.has(hash) {
			return i
		}
	}
	return -1
}

// since returns the start of a job's period.
func (s *search) since(j *job) time.Time { return j.Time.Add(-s.rule.Lookback) }

// run fills sightings. It fails only if ctx ends.
func (s *search) run(ctx context.Context) error {
	if err := s.compile(ctx); err != nil || s.set == nil {
		return err
	}
	s.Log.Info("a lookback has started", "rule", s.rule.Name, "entries", s.outcome.Entries, "since", s.since(s.jobs[0]).Format(time.RFC3339))
	// A rotation can hide a file from a listing, or move it afterwards. So the
	// files are listed until a later listing has nothing new.
	buf := make([]byte, bufferSize)
	for listings := 1; listings <= maxListings; listings++ {
		files, err := s.listUnsearched(ctx)
		if err != nil || len(files) == 0 && listings > 1 {
			return err
		}
		for _, f := range files {
			err := f.read(ctx, buf)
			if ctx.Err() != nil {
				return ctx.Err()
			}
			if !errors.Is(err, watcher.ErrMoved) || listings == maxListings {
				s.addFile(f, err)
			}
		}
	}
	return nil
}

// listUnsearched returns the files that have something left to search, the oldest first.
func (s *search) listUnsearched(ctx context.Context) (files []*fileSearch, err error) {
	isInPeriod := func(modified time.Time) bool { return !writtenBy(modified).Before(s.since(s.jobs[0])) }
	generations, err := s.Watcher.Generations(ctx, s.plan.cfg.Sources, s.plan.outputFiles, isInPeriod)
	if err != nil {
		return nil, err
	}
	for _, g := range generations {
		isRead := func(source configs.Source) bool { return s.rule.SourceAmong([]string{source.Name}) != "" }
		if !s.searched.has(&g) && (len(g.Sources) == 0 || slices.ContainsFunc(g.Sources, isRead)) {
			files = append(files, &fileSearch{search: s, file: g, found: sightings{}})
		}
	}
	err = s.Do(ctx, func() {
		for _, f := range files {
			for _, j := range s.jobs {
				f.ends = append(f.ends, s.Ledger.endOf(j, &f.file))
			}
		}
	})
	if err != nil {
		return nil, err
	}
	files = slices.DeleteFunc(files, func(f *fileSearch) bool { return slices.Max(f.ends) == 0 })
	slices.SortFunc(files, func(a, b *fileSearch) int { return compareFiles(&a.file, &b.file) })

	bytes := s.progress.bytesDone.Load()
	for _, f := range files {
		bytes += f.file.Size
	}
	s.progress.bytes.Store(bytes)
	s.progress.files.Store(s.progress.filesDone.Load() + int64(len(files)))
	return files, nil
}

// writtenBy returns a time by which a file was written, even if its own is absurd.
func writtenBy(modified time.Time) time.Time {
	in := scan.Input{Modified: modified}
	return in.WrittenBy(time.Now())
}

// addFile takes what was found in a file, even if it could not be read to its end.
func (s *search) addFile(f *fileSearch, err error) {
	s.searched.add(&f.file)
	s.sightings.merge(f.found)
	s.progress.filesDone.Add(1)
	s.progress.bytesDone.Add(f.file.Size)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // The message gets the path anyway.
	}
	if err != nil {
		s.addError(fmt.Errorf("%s: %w", f.file.Path, err))
	}
	if f.crowded > 0 {
		s.addError(fmt.Errorf("%s: records with too many matches, or too long, to tell all of their entries: %d", f.file.Path, f.crowded))
	}
}

func (s *search) addError(err error) {
	s.Log.Warn("a lookback cannot search everything, and goes on with the rest", "rule", s.rule.Name, "error", err)
	s.outcome.ErrorCount++
	if len(s.outcome.Errors) < maxErrors {
		s.outcome.Errors = append(s.outcome.Errors, err.Error())
	}
}
