package identity

import (
	"slices"

	"github.com/logkarp/logkarp/internal/archive"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// Files move while they are being listed. So a new stream is read only after a
// further survey has found nothing new in its family.

// A settler moves the streams of a family on to their next state.
type settler struct {
	*survey
	family *stream.Family
	// isQuiet is set if this survey has found nothing new in the family, and no search is on.
	isQuiet bool
}

// settle is the sixth stage of a survey.
func settle(v *survey) {
	v.ByName = make(map[string]*stream.Stream, len(v.holders))
	for s, file := range v.holders {
		v.ByName[file.Name] = s
	}
	waiter := &copyWaiter{survey: v}
	for log, family := range v.table.Families {
		if len(family.Streams) == 0 {
			delete(v.table.Families, log)
			continue
		}
		isSearching := family.Has(func(s *stream.Stream) bool { return s.Loss.SearchesLeft > 0 })
		v.Unsettled = v.Unsettled || isSearching
		t := settler{survey: v, family: family, isQuiet: !family.Changed && !v.Incomplete[log] && !isSearching}
		t.settleFamily(waiter)
	}
}

func (t *settler) settleFamily(waiter *copyWaiter) {
	if t.family.Changed {
		numberGenerations(t.table, t.family)
		t.family.Changed = false
	}
	t.family.Sort()
	anyMayBeCopy := false
	for _, s := range t.family.Streams {
		s.EndCopyWait()
		switch {
		case !t.isDue(s):
		case s.Read == 0 && waiter.mustWait(s):
			s.AwaitCopy()
			anyMayBeCopy = true
		case !s.Copy:
			replacements := replacementFinder{t.survey}
			replacements.skipSurvivingStart(s)
			replacements.skipBackedUp(s)
		}
	}
	for _, s := range slices.Clone(t.family.Streams) {
		switch {
		case s.HasFile():
			t.settleStream(s)
		case !t.isQuiet:
			t.Unsettled = true
		case s.State() == stream.Missing && !anyMayBeCopy: // It might yet go on in a file that is being copied.
			t.giveUp(s)
		}
	}
	if t.family.Has(hasWork) {
		t.Readable = append(t.Readable, t.family)
	}
}

func hasWork(s *stream.Stream) bool {
	return s.State() == stream.Reading && !s.Copy && (s.Next() < s.Size || s.MayHaveFilledHoles())
}

// isDue reports whether a Pending stream has waited long enough.
func (t *settler) isDue(s *stream.Stream) bool {
	return s.State() == stream.Pending && t.isQuiet && t.wasPending[s] && !s.Copy
}

func (t *settler) settleStream(s *stream.Stream) {
	copies := copyFinder{t.survey}
	switch {
	case s.State() == stream.MaybeCopy:
	case s.Copy && !s.Archive:
		if !copies.needsRecheck(s) {
			break
		}
		if t.isQuiet {
			copies.recheckCopy(s)
		} else {
			t.Unsettled = true
		}
	case t.isDue(s) && t.hasBecomeArchive(s):
		t.table.Forget(s)
		t.Unsettled = true
		return
	case t.isDue(s):
		copies.recheckOriginal(s)
		if s.Read == 0 && !s.HasLogName() && t.family.Has(wasJustTruncated) {
			// s may be the copy of the truncated log. Later generations wait too, to keep their order.
			t.isQuiet = false
			t.Unsettled = true
			break
		}
		s.StartReading()
	case s.NeedsCheck || !s.HasReachedReading() && !s.Copy && s.Size > 0 && !s.Failed:
		t.Unsettled = true
	}
	t.surveyAgainBy(s.WaitsUntil(t.now))
}

// hasBecomeArchive recognises a file that was too short to show its format when it was opened.
func (t *settler) hasBecomeArchive(s *stream.Stream) bool {
	if s.Read > 0 || s.Archive || !t.open(s) {
		return false
	}
	isArchive, _ := archive.Detect(s.Content.File)
	return isArchive
}

// giveUp ends a stream that was not found again.
func (t *settler) giveUp(s *stream.Stream) {
	s.MarkGone()
	if s.Cover == nil {
		return // It goes on if its source comes back.
	}
	reportLoss(t.table, s)
	if s.Loss.EndIsLost || !s.AwaitsSuccessor() {
		t.table.Outbox.Finish(s)
	}
}
