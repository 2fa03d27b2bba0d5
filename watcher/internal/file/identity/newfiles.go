package identity

import (
	"errors"
	"maps"
	"slices"

	"github.com/logkarp/logkarp/internal/archive"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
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
