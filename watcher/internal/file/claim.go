package file

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/frame"
)

// matchByInode is the first stage of a survey.
func (v *survey) matchByInode() {
	byID, byInode := make(map[fileID]*stream, len(v.streams)), map[uint64][]*stream{}
	for _, s := range v.streams {
		if other := byID[s.fileID]; other == nil || other.content == nil && (s.content != nil || s.Gone == 0) {
			byID[s.fileID] = s
		}
		if !s.verified {
			byInode[s.Inode] = append(byInode[s.Inode], s)
		}
	}
	// Of several names of one file, one that a glob matches counts.
	taken := make(map[fileID]bool, len(v.files))
	for _, followed := range []bool{true, false} {
		for _, file := range v.files {
			id := idOf(file.info)
			if file.followed != followed || taken[id] {
				continue
			}
			taken[id] = true
			s := byID[id]
			for _, other := range byInode[id.Inode] {
				// Device numbers can change with a reboot.
				if s == nil && !other.verified && filepath.Dir(other.Holder) == filepath.Dir(file.name) {
					s = other
				}
			}
			if s == nil || !v.claim(s, file) {
				v.loose = append(v.loose, file)
			}
		}
	}
	for _, s := range v.streams {
		if v.holders[s] == nil {
			v.checkUnlisted(s)
		}
	}
}

// claim reports whether a file with the stream's inode is spoken for.
func (v *survey) claim(s *stream, file *found) bool {
	if s.Gone != 0 && s.truncated {
		return false // the same bytes, written anew, are new lines
	}
	if s.content == nil && (!s.verified || !s.unchanged(file.info)) && !s.isFile(file) {
		v.orphan(s) // Another file has got the inode.
		return false
	}
	if s.content == nil && s.blank() && file.rotated() && !s.Archive && s.Born == 0 {
		v.drop(s) // Nothing would show that the inode has been reused for a copy.
		return false
	}
	v.keepInFamily(s, file)
	// Checking an archive means decompressing it.
	if s.unchanged(file.info) && !s.suspect && s.rewriteAt.IsZero() && (s.verified || s.Archive) {
		s.verified = true
		v.place(s, file)
		return true
	}
	holder, id, wasOpen := s.Holder, s.fileID, s.content != nil
	s.Holder, s.fileID = file.name, idOf(file.info)
	same, err := v.verify(s)
	s.Holder, s.fileID = holder, id
	switch {
	case errors.Is(err, errMoved): // the inode alone proves nothing
		v.torn[s.Log] = true
		return true
	case err != nil && file.log == s.Log:
		v.fail(s, err)
	case !same:
		s.truncated = s.Gone == 0 && holder == file.name
		if !wasOpen {
			v.close(s)
		}
		v.orphan(s)
		return false
	}
	v.place(s, file)
	return true
}

// keepInFamily recognises a log that has been renamed to a name like app-1.log,
// which a glob takes for a log of its own.
func (v *survey) keepInFamily(s *stream, file *found) {
	if s.Holder != s.Log || file.name == s.Log || file.rotated() && !file.doubtful || file.scheme != "" || !hasStem(file.name, s.Log) {
		return
	}
	if learned := schemeOf(file.name, s.Log); strings.Contains(string(learned), "*") {
		file.log, file.scheme, file.doubtful = s.Log, learned, true
		v.learn(learned, s.Log)
	}
}

// verify opens the stream's holder, and checks its content.
func (v *survey) verify(s *stream) (same bool, err error) {
	if err := v.reopen(s); err != nil {
		return false, err
	}
	if s.Archive != (s.content.archive != nil) {
		return false, nil
	}
	info, err := s.content.file.Stat()
	if err != nil {
		return false, err
	}
	seen, same, err := s.check(s.content)
	same = same && !s.noticeRewrite(info, v.now)
	if same {
		v.sawContent(s, info, seen.head)
		s.suspect = false
		delete(v.warned, s.Holder)
	}
	return same, err
}

// checkUnlisted looks after a stream whose file no source covers any more. It
// may have been deleted, or renamed to anything.
func (v *survey) checkUnlisted(s *stream) {
	v.setCover(s, v.discovery.facts(s.Path).cover)
	if s.Gone != 0 {
		return
	}
	if s.cover == nil {
		v.orphan(s)
		return
	}
	if !v.isOutOfSight(s) {
		justUnlisted, deleted := v.byName[s.Holder] == s, s.isDeleted()
		if justUnlisted && v.listings == 1 || deleted && !s.nameless {
			s.searches = maxSearches
		}
		s.nameless = deleted
		if s.followed {
			s.followed, s.active = false, v.now
			v.rotated(s)
		}
	}
	if same, err := v.verify(s); err != nil && !errors.Is(err, errMoved) {
		v.fail(s, err)
	} else if !same {
		v.orphan(s)
	}
}

// isOutOfSight reports whether a stream's file may well be there, although an
// error keeps it out of the listing.
func (v *survey) isOutOfSight(s *stream) bool {
	if !v.isHidden(s.Holder) {
		return false
	}
	info, err := os.Stat(s.Holder)
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist)
	}
	return idOf(info) == s.fileID
}

// orphan notes that no file is known to hold a stream.
func (v *survey) orphan(s *stream) {
	wasOpen := s.content != nil
	v.close(s)
	if s.Gone != 0 {
		return
	}
	s.searches, s.relocated, s.rewriteAt = maxSearches, false, time.Time{}
	s.unwatched = !wasOpen && s.Holder == s.Log && !s.Archive && !s.Copy && !s.nameless && (s.followed || !s.verified)
	if s.followed {
		v.rotated(s)
	}
	if s.grown != nil {
		s.Size, s.grown = max(s.FileSize, s.Read), nil
	}
	s.Gone, s.followed, s.suspect, s.searched = v.now.Unix(), false, false, false
	s.family.changed, v.changed[s] = true, true
	v.trace("a stream has lost its file", s)
}

func (v *survey) rotated(s *stream) {
	if s.cover != nil && !s.Copy && s.Holder == s.Log {
		v.host.Counters(s.cover.sources[0].Name).Rotations.Add(1)
	}
}

// place notes that file holds s.
func (v *survey) place(s *stream, file *found) {
	v.holders[s] = file
	wasOf := s.Log
	if s.followed && s.Holder != file.name {
		s.active = v.now
		v.rotated(s)
	}
	path := s.Path
	if !file.rotated() || path == "" || v.discovery.facts(path).cover == nil {
		path = file.path
	}
	moved := s.Holder != file.name || s.Log != file.log || s.Path != path || s.Gone != 0 || s.fileID != idOf(file.info) || s.Scheme != file.scheme
	if moved {
		s.Born, s.Scheme = birthOf(file.name, idOf(file.info)), file.scheme
		s.searches, s.unwatched, s.relocated, s.nameless = 0, false, false, false
		s.Holder, s.Log, s.Path, s.Gone, s.fileID = file.name, file.log, path, 0, idOf(file.info)
		v.changed[s] = true
	}
	s.followed, s.number = file.followed, file.number
	s.Original = !file.rotated() || s.Original && s.Log == wasOf
	s.doubtful = file.doubtful && file.scheme == ""
	v.adopt(s)
	s.family.changed = s.family.changed || moved
	if path == file.path {
		v.setCover(s, file.cover)
	} else {
		v.setCover(s, v.discovery.facts(path).cover)
	}
}

// setCover passes changed settings on to the framer.
func (v *survey) setCover(s *stream, c *cover) {
	if s.framer != nil && (c != s.cover || s.framer.Origin().Path != s.Path) {
		if c != nil && s.framer.Settings() == frame.SettingsOf(c.sources[0]) {
			s.framer.Reconfigure(s.framer.Settings(), frame.NewOrigin(s.id, s.Path, c.sources...))
		} else {
			v.discardFramer(s)
		}
	}
	s.cover = c
}
