package identity

import (
	"bytes"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/archive"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// An age says what is to be done with the content of a file that has no stream.
type age int

const (
	// ageNew is content that has to be read.
	ageNew age = iota
	// ageHistory is content from before the source. A plain file gets a stream all
	// the same, to recognise it by when it grows or is compressed.
	ageHistory
	// ageIgnored is an old rotation or archive, which is not even opened.
	ageIgnored
	// ageRepacked is history in a file that is being made now. All that it will hold is history.
	ageRepacked
)

// A fileAdder makes streams for the files that hold none.
type fileAdder struct{ *survey }

// addNewFiles is the fourth stage of a survey.
func addNewFiles(v *survey) {
	// Copies are recognised by their originals, so those come first.
	order := func(file *discovery.File) int {
		if !file.IsRotated() {
			return 0
		}
		return 1 + len(file.Name) - len(naming.Uncompressed(file.Name))
	}
	slices.SortStableFunc(v.unassigned, func(a, b *discovery.File) int { return order(a) - order(b) })
	reportNeverRead(v)
	present := map[content.FileID]bool{}
	for _, file := range v.unassigned {
		present[file.ID()] = true
		fileAdder{v}.add(file)
	}
	maps.DeleteFunc(v.measurements, func(id content.FileID, _ measurement) bool { return !present[id] })
}

func (a fileAdder) ageOf(file *discovery.File) age {
	since, isNewPath := a.history.FollowedSince(file.Path)
	isOld := file.Modified() < since
	switch {
	case file.Unrelated:
		return ageIgnored
	case a.reread && isNewPath && a.now.Sub(file.Info.ModTime()) < a.Timing.ForgetMount:
		return ageNew // It may have been unread when the state was lost.
	case !isNewPath && (a.predatesItsLog(file) || a.livedBesideItsLog(file)):
		return ageIgnored
	case file.Followed && (file.Cover.Source().Start == configs.StartBeginning || a.reread):
		return ageNew
	case isOld && (naming.IsCompressed(file.Name) || !file.Followed && !isNewPath):
		return ageIgnored
	case isNewPath || isOld && a.wasUnseen(file, since):
		return ageHistory
	case a.repacksHistory(file, since):
		return ageRepacked
	default:
		return ageNew
	}
}

// predatesItsLog reports whether a rotation is older than every known generation
// of its log. It was then read under another name, or was never to be read.
func (a fileAdder) predatesItsLog(file *discovery.File) bool {
	oldest, known := a.oldestWrite[file.Log]
	clockWentBack := oldest > a.now.UnixNano()
	if !known || clockWentBack || !file.IsRotated() || file.Ambiguous || a.table.Troubles.Of(file.Name) != "" {
		return false
	}
	return file.Modified() < oldest-timeSlack
}

// livedBesideItsLog reports whether a file that only fits a scheme was being written
// while a known generation had the log's name. It is then another program's log, as
// app-8080.log is beside app.log and app-1.log. Where rotations are copies, that
// proves nothing, because a copy can overwrite an old file.
func (a fileAdder) livedBesideItsLog(file *discovery.File) bool {
	oldest, known := a.oldestWrite[file.Log]
	if !known || file.Scheme == "" || file.Followed || naming.IsCompressed(file.Name) || a.table.Troubles.Of(file.Name) != "" {
		return false
	}
	family := a.table.Families[file.Log]
	if family == nil || family.Has(func(s *stream.Stream) bool { return s.CopyTruncated || s.Loss.Truncated }) {
		return false
	}
	born := file.Born()
	return born != 0 && born < oldest && oldest <= file.Modified()
}

// wasUnseen reports whether an old file has been there all along, but out of
// sight: excluded by an earlier run, or in a folder that could not be listed.
func (a fileAdder) wasUnseen(file *discovery.File, since int64) bool {
	if _, changed := content.TimesOf(file.Info); a.startingUp && changed < since {
		return true
	}
	for folder := range a.unseenFolders {
		if naming.IsWithin(file.Name, folder) {
			return true
		}
	}
	return false
}

// repacksHistory reports whether a rotation has been unpacked or packed anew
// from an archive beside it, which dates from before the source.
func (a fileAdder) repacksHistory(file *discovery.File, since int64) bool {
	if !file.IsRotated() {
		return false
	}
	plain := naming.Uncompressed(file.Name)
	return slices.ContainsFunc(a.unassigned, func(other *discovery.File) bool {
		if other == file || other.Modified() >= since || !strings.HasPrefix(other.Name, plain) || naming.Uncompressed(other.Name) != plain {
			return false
		}
		return bytes.HasPrefix(a.probes.of(other).head, a.probes.of(file).head)
	})
}

func (a fileAdder) add(file *discovery.File) {
	age := a.ageOf(file)
	if age == ageIgnored || a.isBeingCompressed(file) || file.IsRotated() && file.Info.Size() == 0 {
		return
	}
	if age == ageRepacked {
		if until := file.Info.ModTime().Add(a.Timing.CopyWait); !naming.IsCompressed(file.Name) && a.now.Before(until) {
			a.surveyAgainBy(until)
			return
		}
		age = ageHistory
	}
	p := a.probes.of(file)
	s := stream.New(a.now)
	copies := copyFinder(a)
	if family := a.table.Families[file.Log]; family != nil && file.IsRotated() && !copies.isSeparateLog(file) && p.err == nil {
		s.Copy = family.Has(func(other *stream.Stream) bool { return copies.isCopyOf(p, other) })
		s.CopyTruncated = family.IsCopyTruncated()
	}
	if !a.probes.openWhole(p) {
		if !a.handleUnreadable(p, age) {
			return
		}
		s.Failed = true
	}
	delete(a.measurements, file.ID())
	s.Final = p.isArchive
	s.ExtendHead(p.head)
	a.assignProbed(s, p)
	switch {
	case s.Copy && p.isArchive:
		s.SkipArchive()
	case s.Copy || age == ageHistory:
		s.SkipToEnd()
	default:
		reportDamage(a.table.Troubles, p)
	}
	a.trace("a new stream", s)
}

// handleUnreadable reports a file that cannot be read. It returns true if the
// file needs a stream all the same, to remember where its history ends.
func (a fileAdder) handleUnreadable(p *probe, age age) (needsStream bool) {
	if errors.Is(p.err, content.ErrMoved) || errors.Is(p.err, errUnfinished) {
		return false
	}
	isUndecodable := archive.IsUndecodable(p.err)
	if isUndecodable && p.IsRotated() {
		a.addUndecodable(p, age)
		return false
	}
	a.table.Troubles.Report(p.Name, p.err)
	if age == ageHistory && !isUndecodable {
		return true
	}
	a.Unreadable = append(a.Unreadable, p.File)
	return false
}

// addUndecodable gives a rotation in a format that cannot be read an empty
// stream, so that it is reported only once, whatever it is renamed to.
func (a fileAdder) addUndecodable(p *probe, age age) {
	if age != ageHistory {
		reportUndecodable(a.survey, p)
	}
	p.isArchive = true
	p.size = 0
	s := stream.New(a.now)
	s.Final = true
	s.MarkChecked()
	a.assignProbed(s, p)
}
