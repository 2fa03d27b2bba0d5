package identity

import (
	"cmp"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// A new file may have the content of a log that has been read. Content alone
// cannot say whether those are the old lines or the same lines written anew. A
// fingerprint's worth of equal text, with more behind it, is taken for the old
// lines. Less, or a small log with nothing added, is taken for new ones, as of a
// heartbeat or a crash loop, since a repeat is the lesser harm.

const (
	// replacedWithin is how soon a copy has to appear after its original has gone.
	replacedWithin = 5 * time.Second
	// longestBanner is how much a program may write alike at the start of each log.
	longestBanner = 16 << 10
)

// A replacementFinder recognises a log that has been replaced by a copy of
// itself, as rsync and editors do, or by what is left of itself.
type replacementFinder struct{ *survey }

// continueReplaced is the fifth stage of a survey. It lets a stream go on in the
// copy that has replaced its file.
func continueReplaced(v *survey) {
	var fresh []*stream.Stream
	for s := range v.holders {
		if s.IsFresh() && !s.Copy && !s.IsBlank() {
			fresh = append(fresh, s)
		}
	}
	slices.SortFunc(fresh, func(a, b *stream.Stream) int { return cmp.Compare(a.Modified, b.Modified) })
	r := replacementFinder{v}
	for _, s := range fresh {
		file := v.holders[s]
		old := r.replacedBy(s)
		if old == nil || !r.isLaterCopy(file, old) {
			continue
		}
		delete(v.holders, s)
		v.table.Forget(s)
		old.Loss.Truncated = false
		old.Loss.Unwatched = false
		old.MarkChecked()
		v.continueIn(old, v.probes.of(file))
	}
}

// replacedBy returns the stream that has just lost the log's name to s, and has
// no other file, or nil.
func (r replacementFinder) replacedBy(s *stream.Stream) *stream.Stream {
	old := s.Family.Latest(func(old *stream.Stream) bool {
		return old != s && !old.IsBlank() && r.holders[old] == nil && old.HasLogName()
	})
	switch {
	case old == nil || old.Loss.Relocated && s.IsCurrent() || old.Loss.Rewritten:
		return nil
	case !old.HasFile() && s.FirstSeen.Sub(time.Unix(old.LostAt, 0)) > replacedWithin:
		return nil
	case old.HasFile() && (!old.IsDeleted() || s.FirstSeen.Sub(old.ActiveAt) > replacedWithin):
		return nil
	default:
		return old
	}
}

// isLaterCopy reports whether a file has the old lines of a stream.
func (r replacementFinder) isLaterCopy(file *discovery.File, old *stream.Stream) bool {
	p := r.probes.of(file)
	if !old.Resembles(p.head) || !r.probes.openWhole(p) || !old.IsContentOf(p.content) {
		return false
	}
	// The part of the stream that has not been read has to be there too.
	if old.Content != nil && !haveSameTail(old.Content, p.content, old.Size) {
		return false
	}
	_, changed := content.TimesOf(file.Info)
	wasMovedIn := changed > file.Modified()
	isLonger := p.size > old.Size
	switch {
	case old.LooksUnchanged(file.Info):
		return true
	case old.KnownSize() < content.FingerprintSize:
		return isLonger && wasMovedIn
	default:
		// A log that grows line by line is not written anew in one go, except by an editor.
		wasEdited := old.IsAppendedTo() && !old.Loss.Truncated && file.Modified()-file.Born() < int64(time.Second)
		return isLonger || wasEdited || old.Size > stream.MaxRewrite
	}
}

// skipSurvivingStart leaves out what a new stream still has of the one that it replaced.
func (r replacementFinder) skipSurvivingStart(s *stream.Stream) {
	old := r.replacedBy(s)
	if old == nil || !s.IsCurrent() || s.Read > 0 || s.Archive || old.Read < content.FingerprintSize || !r.open(s) {
		return
	}
	if !old.HasHead(content.ReadHead(s.Content)) {
		return
	}
	// A file that has not been written to since can hold nothing new.
	if s.Modified <= old.Modified && content.DataEnd(s.Content.File, s.Size) <= old.Offset {
		s.SkipToEnd()
		old.Loss.Unwatched = false
		r.table.Outbox.MarkChanged(s)
		return
	}
	if old.IsContentOf(s.Content) {
		return // It has been written anew with the same lines.
	}
	for _, landmark := range old.Landmarks {
		// No power cut goes unnoticed, so a watched log has more likely been started anew.
		if !old.Loss.Unwatched && landmark.At < longestBanner {
			return
		}
		if landmark.At <= old.Offset && landmark.IsIn(s.Content) {
			r.skipStart(s, landmark.At)
			return
		}
	}
}

// skipStart leaves out a stream's first bytes, which were read as another's.
func (r replacementFinder) skipStart(s *stream.Stream, size int64) {
	s.SkipTo(size)
	s.Skipped = true
	r.table.Outbox.MarkChanged(s)
	r.trace("a stream starts as the one it replaced", s)
}

// backupBefore returns the generation before s, if that may have been put aside
// for a longer copy, as by rsync --backup and by editors. Otherwise it returns nil.
func (r replacementFinder) backupBefore(s *stream.Stream) *stream.Stream {
	old := s.Family.Latest(func(old *stream.Stream) bool { return old != s && old.Read > 0 })
	if old == nil {
		return nil
	}
	// A name with a number or a date is that of a rotation, whose successor has new lines.
	hasBackupName := old.HasLogName() || old.Scheme != "" && !old.Scheme.IsNumbered()
	leastSize := int64(longestBanner)
	if naming.IsBackup(old.Holder) {
		leastSize = content.FingerprintSize
	}
	if !hasBackupName || old.Read < leastSize {
		return nil
	}
	return old
}

// skipBackedUp leaves out the start of a new log, if that is all of its backup.
func (r replacementFinder) skipBackedUp(s *stream.Stream) {
	if !s.IsCurrent() || s.Read > 0 || s.Archive {
		return
	}
	old := r.backupBefore(s)
	if old == nil || !r.open(s) || !old.IsContentOf(s.Content) {
		return
	}
	known := old.Read
	if old.Content != nil && haveSameTail(old.Content, s.Content, old.Size) {
		known = old.Size // The backup's unread lines are read from there.
	}
	if s.Size > known || known > stream.MaxRewrite {
		r.skipStart(s, known)
	}
}
