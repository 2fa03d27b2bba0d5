package file

import (
	"bytes"
	"io/fs"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/archive"
	"github.com/logkarp/logkarp/watcher/internal/readat"
)

// sameTime allows for tools that keep only whole seconds.
func sameTime(info fs.FileInfo, modified int64) bool {
	t := info.ModTime()
	return t.UnixNano() == modified || t.Nanosecond() == 0 && t.Unix() == modified/1e9
}

// isArchiveOf recognises the usual work of gzip, without decompressing all of
// it: the same start, the same time, and in its last four bytes the same size.
func (v *survey) isArchiveOf(p *probe, s *stream) bool {
	if !p.archived || s.HeadSize < fingerprintSize || !s.hasHead(p.head) || p.info.ModTime().UnixNano() != s.Modified || !v.openProbe(p) {
		return false
	}
	if size, isGzip := archive.GzipSize(p.content.file, p.info.Size()); !isGzip || size != uint32(s.Size) {
		return false
	}
	p.size = s.Size
	return true
}

// isCopyOf reports whether p has the first bytes of s, and no others.
func (v *survey) isCopyOf(p *probe, s *stream) bool {
	if s.Gone != 0 || s.Copy || !s.resembles(p.head) {
		return false
	}
	if v.isArchiveOf(p, s) {
		return true
	}
	// An earlier generation may hold just the lines that this one starts with.
	if s.current() && p.modified() < s.Born && p.info.ModTime().Nanosecond() != 0 {
		return false
	}
	if !v.measure(p) || !v.openProbe(p) || v.reopen(s) != nil {
		return false
	}
	if p.size == s.Size && !v.couldBeOneGeneration(p, s) {
		return false
	}
	mine, err := readTail(p.content, p.size)
	theirs, _ := readTail(s.content, p.size)
	return err == nil && bytes.Equal(mine, theirs) && bytes.Equal(p.head, readat.Some(s.content, 0, len(p.head)))
}

// couldBeOneGeneration tells a full copy from another generation with the same
// content, such as a job's daily "done".
func (v *survey) couldBeOneGeneration(p *probe, s *stream) bool {
	switch {
	case sameTime(p.info, s.Modified):
		return true
	case s.isDeleted(): // It was moved by copying, as to another file system.
		return true
	case p.archived != s.Archive && !s.current():
		// Compressing deletes the plain file. Times say nothing: logrotate dates
		// the archive of a copy as the original was.
		return v.holders[s] == nil || p.deleted || uncompressedName(p.name) == uncompressedName(s.Holder)
	default:
		return s.current() && p.info.ModTime().UnixNano() > s.Modified
	}
}

// copiesAnother reports whether a stream has nothing but another's first bytes.
func (v *survey) copiesAnother(s *stream) bool {
	if s.Holder == s.Log || len(s.family.streams) == 1 || v.reopen(s) != nil {
		return false
	}
	info, err := s.content.file.Stat()
	if err != nil {
		return false
	}
	p := &probe{found: &found{name: s.Holder, info: info}, content: s.content, deleted: v.holders[s] == nil, archived: s.Archive, size: s.Size}
	p.head = readat.Some(s.content, 0, fingerprintSize)
	return slices.ContainsFunc(s.family.streams, func(other *stream) bool { return other != s && v.isCopyOf(p, other) })
}

// checkOriginal looks once more whether a new stream is a copy. The first look
// may have met the original just as that was being truncated.
func (v *survey) checkOriginal(s *stream) {
	if file := v.holders[s]; s.Read > 0 || s.Copy || s.Original || file != nil && v.ownLog(file) || !v.copiesAnother(s) {
		return
	}
	s.Copy, v.changed[s] = true, true
	s.skipToEnd()
	v.trace("a stream is a copy after all", s)
}

// ownLog reports whether a file like app.2.log is no copy, whatever it holds.
// After a copy that is part of a rotation, the original is truncated at once.
func (v *survey) ownLog(file *found) bool {
	const truncationFollows = 5 * time.Second
	return file.doubtful && v.now.Sub(file.info.ModTime()) > truncationFollows
}

// checkCopy makes a log of its own of a copy that has gone its own way. It
// reports whether another survey is needed.
func (v *survey) checkCopy(s *stream, calm bool) bool {
	file := v.holders[s]
	if file == nil || s.failed || s.unchangedCopy() && !v.ownLog(file) {
		return false
	}
	if !calm {
		return true
	}
	if v.changed[s] = true; !v.ownLog(file) && v.copiesAnother(s) {
		s.skipToEnd()
		s.checked = s.Size
		return false
	}
	s.Copy, s.ready = false, true
	s.skipTo(0)
	v.trace("a stream is no copy after all", s)
	return false
}

func (s *stream) unchangedCopy() bool { return s.Size <= max(s.Read, s.checked) }
