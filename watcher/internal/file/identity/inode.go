package identity

import (
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// An inodeMatcher follows streams through renames.
type inodeMatcher struct {
	*survey
	byID map[content.FileID]*stream.Stream
	// unchecked has the streams of earlier runs by their inode alone, because
	// device numbers can change with a reboot.
	unchecked map[uint64][]*stream.Stream
}

// matchByInode is the first stage of a survey.
func matchByInode(v *survey) {
	m := newInodeMatcher(v)
	// Of several names of one file, one that a glob matches counts.
	done := make(map[content.FileID]bool, len(v.Files))
	for _, followed := range []bool{true, false} {
		for _, file := range v.Files {
			if file.Followed != followed || done[file.ID()] {
				continue
			}
			done[file.ID()] = true
			if s := m.streamWithInode(file); s == nil || !m.confirm(s, file) {
				v.unassigned = append(v.unassigned, file)
			}
		}
	}
	for _, s := range v.table.Streams {
		if v.holders[s] == nil {
			m.checkUnlisted(s)
		}
	}
}

func newInodeMatcher(v *survey) *inodeMatcher {
	m := &inodeMatcher{
		survey:    v,
		byID:      make(map[content.FileID]*stream.Stream, len(v.table.Streams)),
		unchecked: map[uint64][]*stream.Stream{},
	}
	for _, s := range v.table.Streams {
		// Streams share an inode after a truncation, or when it is used again.
		if other := m.byID[s.FileID]; other == nil || other.Content == nil && (s.Content != nil || s.HasFile()) {
			m.byID[s.FileID] = s
		}
		if !s.IsChecked() {
			m.unchecked[s.Inode] = append(m.unchecked[s.Inode], s)
		}
	}
	return m
}

func (m *inodeMatcher) streamWithInode(file *discovery.File) *stream.Stream {
	if s := m.byID[file.ID()]; s != nil && !s.IsForgotten() {
		return s
	}
	for _, s := range m.unchecked[file.ID().Inode] {
		if !s.IsChecked() && !s.IsForgotten() && filepath.Dir(s.Holder) == filepath.Dir(file.Name) {
			return s
		}
	}
	return nil
}

// confirm assigns a file to the stream with its inode, if the content agrees.
// It returns false if the file is left for the later stages.
func (m *inodeMatcher) confirm(s *stream.Stream, file *discovery.File) bool {
	wasOpen := s.Content != nil
	switch {
	case !s.HasFile() && s.Loss.Truncated:
		return false // The same bytes, written anew, are new lines.
	case !wasOpen && (!s.IsChecked() || !s.LooksUnchanged(file.Info)) && !s.IsIn(file):
		m.markMissing(s) // Another file has got the inode.
		return false
	case !wasOpen && s.IsBlank() && file.IsRotated() && !s.Archive && s.Born == 0:
		m.table.Forget(s) // Nothing would show that the inode has been used again for a copy.
		return false
	}
	m.keepInFamily(s, file)
	// An unchanged archive is taken on trust, because a check would decompress it.
	if s.LooksUnchanged(file.Info) && !s.NeedsCheck && !s.MayBeRewritten() && (s.IsChecked() || s.Archive) {
		s.MarkChecked()
		m.assign(s, file)
		return true
	}
	same, err := m.verifyIn(s, file)
	switch {
	case errors.Is(err, content.ErrMoved):
		m.Incomplete[s.Log] = true // The inode alone proves nothing, so the next survey decides.
		return true
	case err != nil && file.Log == s.Log:
		m.table.Fail(s, err)
	case !same:
		s.Loss.Truncated = s.HasFile() && s.Holder == file.Name
		if !wasOpen {
			m.table.Files.Close(s)
		}
		m.markMissing(s)
		return false
	}
	m.assign(s, file)
	return true
}

// keepInFamily recognises a log that has been renamed to a name like app-1.log
// or app.log~, which a glob takes for a separate log.
func (m *inodeMatcher) keepInFamily(s *stream.Stream, file *discovery.File) {
	isKnownRotation := file.IsRotated() && !file.Ambiguous || file.Scheme != ""
	if !s.HasLogName() || file.Name == s.Log || isKnownRotation || !naming.HasStem(file.Name, s.Log) {
		return
	}
	if naming.SchemeOf(file.Name, s.Log).IsNumbered() || naming.IsBackup(file.Name) {
		file.Log = s.Log
		file.Scheme = m.learn(file.Name, s.Log)
		file.Ambiguous = true
	}
}

// verifyIn checks a stream's content in a listed file, which it opens if need be.
func (m *inodeMatcher) verifyIn(s *stream.Stream, file *discovery.File) (same bool, err error) {
	if s.Content == nil {
		reader, err := content.Open(file.Name, file.ID())
		if err != nil {
			return false, err
		}
		m.table.Files.Attach(s, reader)
	}
	same, err = m.verify(s, file.Info)
	if same {
		m.table.Troubles.Clear(file.Name)
	}
	return same, err
}

// verify checks the content of a stream's holder. listed is what the listing has of it, or nil.
func (m *inodeMatcher) verify(s *stream.Stream, listed fs.FileInfo) (same bool, err error) {
	if err := m.table.Files.Open(s); err != nil {
		return false, err
	}
	if s.Archive != (s.Content.Archive != nil) {
		return false, nil
	}
	info, err := s.Content.File.Stat()
	if err != nil {
		return false, err
	}
	// Opening the file has read from it, and so hidden the time of access that shows a touch.
	if listed != nil && listed.Size() == info.Size() && listed.ModTime().Equal(info.ModTime()) {
		info = listed
	}
	same, err = m.table.Verify(s, info, m.now)
	if same {
		s.NeedsCheck = false
		m.table.Troubles.Clear(s.Holder)
	}
	return same, err
}

// checkUnlisted looks after a stream whose file no source covers any more. It
// may have been deleted, or renamed to anything.
func (m *inodeMatcher) checkUnlisted(s *stream.Stream) {
	m.table.SetCover(s, m.lister.Facts(s.Path).Cover)
	if !s.HasFile() {
		return
	}
	if s.Cover == nil {
		m.markMissing(s)
		return
	}
	if !m.isOutOfSight(s) {
		m.noteLostName(s)
	}
	same, err := m.verify(s, nil)
	if err != nil && !errors.Is(err, content.ErrMoved) {
		m.table.Fail(s, err)
	} else if !same {
		m.markMissing(s)
	}
}

// noteLostName starts a search when a stream's file leaves the listing, and
// another when it is deleted.
func (m *inodeMatcher) noteLostName(s *stream.Stream) {
	justUnlisted := m.Last.ByName[s.Holder] == s && m.listings == 1
	deleted := s.IsDeleted()
	if justUnlisted || deleted && !s.Loss.Deleted {
		s.Loss.SearchesLeft = stream.MaxSearches
	}
	s.Loss.Deleted = deleted
	if s.Followed {
		s.Followed = false
		s.ActiveAt = m.now
		m.countRotation(s)
	}
}
