package identity

import (
	"bytes"
	"io/fs"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
	"github.com/logkarp/logkarp/watcher/internal/readat"
)

// A copyFinder recognises a file that only repeats a stream of its family, as
// the copy of copytruncate does until the log is truncated.
type copyFinder struct{ *survey }

// isCopyOf reports whether p has the first bytes of s, and no others.
func (c copyFinder) isCopyOf(p *probe, s *stream.Stream) bool {
	if !s.HasFile() || s.Copy || !s.Resembles(p.head) {
		return false
	}
	if c.probes.isArchiveOf(p, s) {
		return true
	}
	// An earlier generation may hold just the lines that this one starts with.
	if s.IsCurrent() && p.Modified() < s.Born && p.Info.ModTime().Nanosecond() != 0 {
		return false
	}
	if !c.probes.openWhole(p) || !c.open(s) {
		return false
	}
	if p.size == s.Size && !c.couldBeOneGeneration(p, s) {
		return false
	}
	return haveSameTail(p.content, s.Content, p.size) && bytes.Equal(p.head, readat.Some(s.Content, 0, len(p.head)))
}

// couldBeOneGeneration tells a full copy from another generation with the same
// content, such as a job's daily "done".
func (c copyFinder) couldBeOneGeneration(p *probe, s *stream.Stream) bool {
	switch {
	case hasTime(p.Info, s.Modified):
		return true
	case s.IsDeleted():
		return true // It was moved by copying, as to another file system.
	case p.isArchive != s.Archive && !s.IsCurrent():
		// Compressing deletes the plain file. Times say nothing: logrotate dates
		// the archive of a copy as the original was.
		return c.holders[s] == nil || p.isUnlisted || naming.Uncompressed(p.Name) == naming.Uncompressed(s.Holder)
	default:
		return s.IsCurrent() && p.Modified() > s.Modified
	}
}

// hasTime reports whether a file was last written at a time. It allows for
// tools that keep only whole seconds.
func hasTime(info fs.FileInfo, modified int64) bool {
	t := info.ModTime()
	return t.UnixNano() == modified || t.Nanosecond() == 0 && t.Unix() == modified/1e9
}

// copiesAnother reports whether a stream has nothing but another's first bytes.
func (c copyFinder) copiesAnother(s *stream.Stream) bool {
	if s.HasLogName() || len(s.Family.Streams) == 1 || !c.open(s) {
		return false
	}
	info, err := s.Content.File.Stat()
	if err != nil {
		return false
	}
	p := &probe{
		File:       &discovery.File{Name: s.Holder, Info: info},
		content:    s.Content,
		isArchive:  s.Archive,
		isUnlisted: c.holders[s] == nil,
		head:       content.ReadHead(s.Content),
		size:       s.Size,
	}
	return s.Family.Has(func(other *stream.Stream) bool { return other != s && c.isCopyOf(p, other) })
}

// recheckOriginal looks once more whether a new stream is a copy. The first look
// may have met the original just as that was being truncated.
func (c copyFinder) recheckOriginal(s *stream.Stream) {
	file := c.holders[s]
	if s.Read > 0 || s.Copy || s.Original || file != nil && c.isSeparateLog(file) || !c.copiesAnother(s) {
		return
	}
	s.Copy = true
	s.SkipToEnd()
	c.table.Outbox.MarkChanged(s)
	c.trace("a stream is a copy after all", s)
}

// isSeparateLog reports whether a file like app.2.log is no copy, whatever it holds.
// After a copy that is part of a rotation, the original is truncated at once.
func (c copyFinder) isSeparateLog(file *discovery.File) bool {
	const truncationFollows = 5 * time.Second
	return file.Ambiguous && c.now.Sub(file.Info.ModTime()) > truncationFollows
}

// needsRecheck reports whether a copy has grown, or is old enough by now to be a separate log.
func (c copyFinder) needsRecheck(s *stream.Stream) bool {
	file := c.holders[s]
	hasGrown := s.Size > max(s.Read, s.ComparedSize)
	return file != nil && !s.Failed && (hasGrown || c.isSeparateLog(file))
}

// recheckCopy has a copy read from its start if it has gone its own way.
func (c copyFinder) recheckCopy(s *stream.Stream) {
	c.table.Outbox.MarkChanged(s)
	if !c.isSeparateLog(c.holders[s]) && c.copiesAnother(s) {
		s.SkipToEnd()
		s.ComparedSize = s.Size
		return
	}
	if s.Family.Has(wasJustTruncated) {
		c.Unsettled = true
		return
	}
	s.Copy = false
	s.SkipTo(0)
	s.StartReading()
	c.trace("a stream is no copy after all", s)
}
