package identity

import (
	"cmp"
	"iter"
	"path/filepath"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// maxCopyWait bounds the wait for a copy that keeps growing.
const maxCopyWait = 30 * time.Second

// A copyWaiter delays a new stream that may be a copy in the making: of a
// log that is about to be truncated, deleted or replaced. Only what happens to
// that log will tell.
type copyWaiter struct {
	*survey
	// These have the streams with content in a plain file. They are nil until needed.
	read   []*stream.Stream
	unread map[stemInFolder][]*stream.Stream
}

type stemInFolder struct{ stem, folder string }

// mustWait reports whether a new stream has to wait.
func (w *copyWaiter) mustWait(s *stream.Stream) bool {
	if s.IsDeleted() && w.isLeftoverCopy(s) {
		s.Copy = true
		s.SkipToEnd()
		w.table.Outbox.MarkChanged(s)
		return false
	}
	if !s.HasLogName() || !w.open(s) {
		return false
	}
	patience := w.Timing.CopyWait
	if !w.startsAsReplaced(s) {
		original := w.neighbourWithSameStart(s)
		if original == nil {
			return false
		}
		// Between its copy and its truncation, logrotate waits for the disk.
		if name := w.lister.Facts(s.Holder); !name.Ambiguous && slices.Contains(name.Bases, filepath.Base(original.Log)) {
			patience = maxCopyWait
		}
	}
	if s.Size != s.ComparedSize {
		s.ComparedSize = s.Size
		s.ActiveAt = w.now
	}
	waited := w.now.Sub(cmp.Or(s.FirstSeen, w.startedAt))
	if until := s.ActiveAt.Add(patience); w.now.Before(until) && waited < maxCopyWait {
		w.surveyAgainBy(until)
		return true
	}
	// An archive cannot go its own way later.
	if s.Archive {
		s.Copy = true
		s.SkipArchive()
		w.table.Outbox.MarkChanged(s)
	}
	return false
}

// isLeftoverCopy recognises a copy that was compressed and deleted before its
// original was missed.
func (w *copyWaiter) isLeftoverCopy(s *stream.Stream) bool {
	for _, other := range w.table.Streams {
		if other.Family != s.Family && other.Archive && s.IsWithin(other) && naming.HasStem(s.Holder, other.Log) {
			return true
		}
	}
	return false
}

// startsAsReplaced reports whether s is so far a part of the stream that it has replaced.
func (w *copyWaiter) startsAsReplaced(s *stream.Stream) bool {
	replacements := replacementFinder{w.survey}
	old := cmp.Or(replacements.replacedBy(s), replacements.backupBefore(s))
	if old == nil || old.KnownSize() < content.FingerprintSize || s.Size >= old.KnownSize() {
		return false
	}
	return old.Resembles(content.ReadHead(s.Content))
}

// neighbourWithSameStart returns a log that s may be a copy of, in its folder or
// the one above. It returns nil if there is none.
func (w *copyWaiter) neighbourWithSameStart(s *stream.Stream) *stream.Stream {
	// Many logs may start with one banner, so only a few are compared in full.
	const maxTries = 8
	tries := 0
	folder := filepath.Dir(s.Holder)
	keys := s.HeadKeys()
	for other := range w.possibleOriginals(s) {
		if !other.StartsLike(keys) || other.Family == s.Family {
			continue
		}
		if min(s.Size, other.Size) < content.FingerprintSize && !naming.HasStem(s.Holder, other.Log) {
			continue
		}
		if otherFolder := filepath.Dir(other.Holder); otherFolder != folder && otherFolder != filepath.Dir(folder) {
			continue
		}
		if w.shareStart(s, other) {
			return other
		}
		tries++
		if tries == maxTries {
			break
		}
	}
	return nil
}

// possibleOriginals yields the streams that have been read from, and the older
// unread ones that s is named after. At a start, thousands may be unread.
func (w *copyWaiter) possibleOriginals(s *stream.Stream) iter.Seq[*stream.Stream] {
	if w.unread == nil {
		w.indexStreams()
	}
	var namesakes []*stream.Stream
	folder := filepath.Dir(s.Holder)
	for stem := range naming.PossibleStems(s.Holder) {
		namesakes = slices.Concat(namesakes, w.unread[stemInFolder{stem, folder}], w.unread[stemInFolder{stem, filepath.Dir(folder)}])
	}
	namesakes = slices.DeleteFunc(namesakes, func(other *stream.Stream) bool { return other.Born >= s.Born })
	return func(yield func(*stream.Stream) bool) {
		for _, streams := range [][]*stream.Stream{namesakes, w.read} {
			for _, other := range streams {
				if !yield(other) {
					return
				}
			}
		}
	}
}

func (w *copyWaiter) indexStreams() {
	w.unread = map[stemInFolder][]*stream.Stream{}
	for _, s := range w.table.Streams {
		switch {
		case !s.HasFile() || s.Copy || s.Archive:
		case s.Read > 0:
			w.read = append(w.read, s)
		case !s.IsBlank() && s.HasLogName():
			key := stemInFolder{naming.StemOf(s.Log), filepath.Dir(s.Holder)}
			w.unread[key] = append(w.unread[key], s)
		}
	}
}

// shareStart reports whether a new stream is the start of another, or the other way round.
// It also returns true if the other has just been truncated, and so cannot be compared.
func (w *copyWaiter) shareStart(s, other *stream.Stream) bool {
	if s.Archive && s.Size > other.Size {
		return false
	}
	// Opening the second may close the first, if few files can be open.
	if !w.open(other) || !w.open(s) || other.Content == nil {
		return false
	}
	return haveSameTail(s.Content, other.Content, min(s.Size, other.Size)) || wasJustTruncated(other)
}
