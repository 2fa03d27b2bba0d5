package file

import (
	"bytes"
	"cmp"
	"io/fs"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/readat"
)

// A new file may have the content of a log that has been read. Content alone
// cannot say whether those are the old lines or the same lines written anew. A
// fingerprint's worth of equal text is taken for the old lines. Less is taken
// for new ones, as of a heartbeat or a banner, since a repeat is the lesser harm.

const (
	// replacedWithin is how soon a copy has to appear after its original has gone.
	replacedWithin = 5 * time.Second
	// maxCopyWait bounds the wait for a copy that keeps growing.
	maxCopyWait = 30 * time.Second
	// maxRewrite is the largest log that counts as written anew when only its time changes.
	maxRewrite = 64 << 10
	// rewriteDelay tells a rewrite from an append, which sets the time just before the size.
	rewriteDelay = 100 * time.Millisecond
)

// continueReplaced is the last stage of a survey. Where a log has been replaced
// by a copy of itself, as rsync and editors do, its stream goes on in the copy.
func (v *survey) continueReplaced() {
	var fresh []*stream
	for s := range v.holders {
		if s.untouched() && !s.Copy && !s.blank() {
			fresh = append(fresh, s)
		}
	}
	slices.SortFunc(fresh, func(a, b *stream) int { return cmp.Compare(a.Modified, b.Modified) })
	for _, s := range fresh {
		file := v.holders[s]
		old := v.replacedBy(s)
		if old == nil || !v.isLaterCopy(file, old) {
			continue
		}
		delete(v.holders, s)
		v.drop(s)
		old.truncated, old.unwatched, old.verified = false, false, true
		v.move(old, v.probe(file))
	}
}

// replacedBy returns the stream that has just lost the log's name to s, and has
// no other file, or nil.
func (v *survey) replacedBy(s *stream) *stream {
	var newest *stream
	for _, old := range s.family.streams {
		if old != s && !old.Copy && !old.blank() && v.holders[old] == nil && old.Holder == old.Log && (newest == nil || old.Generation > newest.Generation) {
			newest = old
		}
	}
	switch {
	case newest == nil || newest.relocated && s.current() || newest.rewritten:
		return nil
	case newest.Gone != 0 && s.firstSeen.Sub(time.Unix(newest.Gone, 0)) > replacedWithin:
		return nil
	case newest.Gone == 0 && (!newest.isDeleted() || s.firstSeen.Sub(newest.active) > replacedWithin):
		return nil
	default:
		return newest
	}
}

// knownSize returns how much of a stream a file can be checked for.
func (s *stream) knownSize() int64 {
	if s.content != nil {
		return s.Size
	}
	return max(s.Read, int64(s.HeadSize))
}

// isDeleted reports whether only the stream's descriptor keeps its file alive.
func (s *stream) isDeleted() bool {
	if s.content == nil {
		return false
	}
	info, err := s.content.file.Stat()
	if err != nil {
		return false
	}
	st, _ := info.Sys().(*syscall.Stat_t)
	return st.Nlink == 0
}

// isLaterCopy reports whether a file has the old lines of a stream.
func (v *survey) isLaterCopy(file *found, old *stream) bool {
	p := v.probe(file)
	if !old.resembles(p.head) || !v.measure(p) || !v.openProbe(p) {
		return false
	}
	if _, same, _ := old.check(p.content); !same {
		return false
	}
	if old.content != nil { // What it has not been read of has to be there too.
		mine, _ := readTail(old.content, old.Size)
		if theirs, _ := readTail(p.content, old.Size); !bytes.Equal(mine, theirs) {
			return false
		}
	}
	_, changed := timesOf(file.info)
	longer, movedIn := p.size > old.Size, changed > file.modified()
	switch {
	case old.unchanged(file.info):
		return true
	case old.knownSize() < fingerprintSize:
		return longer && movedIn
	default:
		return longer || !old.truncated || old.Size > maxRewrite
	}
}

// awaitsCopying reports whether a new stream has to wait, because it may be a
// copy that is being made: of a log that is about to be truncated, deleted or
// replaced. Only what happens to that log will tell.
func (v *survey) awaitsCopying(s *stream) bool {
	if s.isDeleted() && v.isLeftoverCopy(s) {
		s.Copy, v.changed[s] = true, true
		s.skipToEnd()
		return false
	}
	if v.originalOf(s) == nil {
		return false
	}
	if s.Size != s.checked {
		s.checked, s.active = s.Size, v.now
	}
	if until := s.active.Add(v.copyWait); v.now.Before(until) && v.now.Sub(s.firstSeen) < maxCopyWait {
		v.surveyBy(until)
		return true
	}
	if s.Archive { // It cannot go its own way later.
		s.Copy, v.changed[s] = true, true
		s.Read, s.Offset = s.Size, s.Size
	}
	return false
}

// isLeftoverCopy recognises a copy that was compressed and deleted before its
// original was missed.
func (v *survey) isLeftoverCopy(s *stream) bool {
	for _, other := range v.streams {
		if other.family != s.family && other.Archive && s.isWithin(other) && hasStem(s.Holder, other.Log) {
			return true
		}
	}
	return false
}

// originalOf returns a stream that s may be a copy of, where its name does not say so.
func (v *survey) originalOf(s *stream) *stream {
	if s.Holder != s.Log || v.reopen(s) != nil {
		return nil
	}
	if old := v.replacedBy(s); old != nil && old.knownSize() >= fingerprintSize && s.Size < old.knownSize() {
		if old.resembles(readat.Some(s.content, 0, fingerprintSize)) {
			return old
		}
	}
	folder, keys, tries := filepath.Dir(s.Holder), s.headKeys(), 8
	for _, other := range v.streamsRead() {
		if !other.startsLike(keys) || other.family == s.family || min(s.Size, other.Size) < fingerprintSize && !hasStem(s.Holder, other.Log) {
			continue
		}
		if theirs := filepath.Dir(other.Holder); theirs != folder && theirs != filepath.Dir(folder) {
			continue
		}
		if v.sharesStart(s, other) {
			return other
		}
		if tries--; tries == 0 {
			break
		}
	}
	return nil
}

// streamsRead returns the streams that have a file, and have been read from.
func (v *survey) streamsRead() []*stream {
	if v.read == nil {
		v.read = []*stream{}
		for _, s := range v.streams {
			if s.Read > 0 && s.Gone == 0 && !s.Copy && !s.Archive {
				v.read = append(v.read, s)
			}
		}
	}
	return v.read
}

// sharesStart reports whether a new stream is the start of another, or the other way round.
func (v *survey) sharesStart(s, other *stream) bool {
	if s.Archive && s.Size > other.Size || v.reopen(other) != nil || v.reopen(s) != nil || other.content == nil {
		return false
	}
	end := min(s.Size, other.Size)
	mine, err := readTail(s.content, end)
	theirs, _ := readTail(other.content, end)
	return err == nil && bytes.Equal(mine, theirs)
}

// noticeRewrite looks whether a file that has the same bytes as before has been
// written anew, as by "echo ok > log". info is from before its content was read.
// It reports whether that is certain. If it is not yet, a survey is due at rewriteAt.
func (s *stream) noticeRewrite(info fs.FileInfo, now time.Time) bool {
	sawWrite := s.sawWrite
	s.sawWrite = false
	if info.Size() != s.FileSize {
		s.rewriteAt = time.Time{}
		return false
	}
	if !s.rewriteAt.IsZero() {
		s.rewritten = !now.Before(s.rewriteAt)
		return s.rewritten
	}
	modified := info.ModTime().UnixNano()
	if modified == s.Modified || !s.isAllText() || s.Holder != s.Log {
		return false
	}
	// A write sets two times. touch sets all three, and chmod only the last.
	accessed, changed := timesOf(info)
	if modified != changed || accessed == modified && !sawWrite {
		return false
	}
	// A file server sets the time once more when a client's writes arrive.
	if isRemote(s.content.file) && bytes.Count(readat.Some(s.content, 0, maxRewrite), []byte("\n")) > 1 {
		return false
	}
	s.rewriteAt = now.Add(rewriteDelay)
	return false
}

// isAllText reports whether a stream is small, and all of it has been read.
func (s *stream) isAllText() bool {
	return s.Read > 0 && s.Read == s.FileSize && s.Read <= maxRewrite && !s.Archive && len(s.Holes) == 0
}

func (fam *family) hasBeenRead() bool {
	return slices.ContainsFunc(fam.streams, func(s *stream) bool { return !s.untouched() })
}
