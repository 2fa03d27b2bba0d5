package identity

import (
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// These are the ways in which a stream gets and loses a file. Every stage uses them.

// assign notes that a listed file holds a stream.
func (v *survey) assign(s *stream.Stream, file *discovery.File) {
	v.holders[s] = file
	if s.Followed && s.Holder != file.Name {
		s.ActiveAt = v.now
		v.countRotation(s)
	}
	// A rotation keeps the path that it had, for as long as a source takes that.
	path, cover := file.Path, file.Cover
	if file.IsRotated() && s.Path != "" && s.Path != file.Path {
		if formerCover := v.lister.Facts(s.Path).Cover; formerCover != nil {
			path, cover = s.Path, formerCover
		}
	}
	s.Original = !file.IsRotated() || s.Original && s.Log == file.Log
	s.Followed = file.Followed
	s.Number = file.Number
	s.Ambiguous = file.Ambiguous && file.Scheme == ""

	isSameFile := s.HasFile() && s.Holder == file.Name && s.FileID == file.ID()
	if !isSameFile || s.Log != file.Log || s.Path != path || s.Scheme != file.Scheme {
		s.MarkFound()
		s.Holder = file.Name
		s.FileID = file.ID()
		s.Born = file.Born()
		s.Scheme = file.Scheme
		s.Log = file.Log
		s.Path = path
		v.table.Put(s)
		v.markChanged(s)
	}
	v.table.SetCover(s, cover)
}

// assignProbed is assign for a file that has been looked into. The stream takes it over, open as it is.
func (v *survey) assignProbed(s *stream.Stream, p *probe) {
	if p.content != nil {
		v.table.Files.Attach(s, p.content)
		p.content = nil
		s.MarkChecked()
	}
	s.Archive = p.isArchive
	s.FileSize = p.Info.Size()
	s.Modified = p.Modified()
	s.Size = p.size
	s.ActiveAt = v.now
	v.assign(s, p.File)
	v.markChanged(s)
}

// continueIn makes a stream go on in another file, which has its content.
func (v *survey) continueIn(s *stream.Stream, p *probe) {
	s.Final = p.isArchive || s.Loss.Truncated
	s.CopyTruncated = s.CopyTruncated || s.Loss.Truncated
	s.Loss.Truncated = false
	s.Loss.Rewritten = false
	// A name that could have been another log's has now proved to be a rotation's.
	seemsSeparate := p.Ambiguous || p.Log != s.Log && p.Log == naming.Uncompressed(p.Name)
	if seemsSeparate && p.Scheme == "" && p.Name != s.Log {
		p.Log = s.Log
		p.Scheme = v.learn(p.Name, s.Log)
	}
	if !s.Copy && !s.Archive {
		reportDamage(v.table.Troubles, p)
	}
	p.measureAgain()
	v.assignProbed(s, p)
	v.table.FitToHolder(s, p.head)
	v.trace("a stream goes on in another file", s)
}

// markMissing notes that no file is known to hold a stream.
func (v *survey) markMissing(s *stream.Stream) {
	wasOpen := s.Content != nil
	v.table.Files.Close(s)
	if !s.HasFile() {
		return
	}
	couldGrow := s.HasLogName() && !s.Archive && !s.Copy && !s.Loss.Deleted && (s.Followed || !s.IsChecked())
	s.Loss.Unwatched = couldGrow && !wasOpen
	if s.Followed {
		v.countRotation(s)
	}
	s.MarkMissing(v.now)
	v.markChanged(s)
	v.trace("a stream has lost its file", s)
}

// markChanged has a stream's position stored, and keeps its family from settling in this survey.
func (v *survey) markChanged(s *stream.Stream) {
	s.Family.Changed = true
	v.table.Outbox.MarkChanged(s)
}

func (v *survey) countRotation(s *stream.Stream) {
	if s.Cover != nil && !s.Copy && s.HasLogName() {
		v.host.Counters(s.Cover.Source().Name).Rotations.Add(1)
	}
}
