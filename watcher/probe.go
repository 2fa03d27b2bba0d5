package watcher

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"slices"
	"time"
)

// A probe is a look into a file that holds no stream yet.
type probe struct {
	*found
	content  *content // nil until needed, and after release
	archived bool
	deleted  bool // it is known only by an open descriptor
	head     []byte
	size     int64 // of the content; for an archive, -1 until it is measured
	err      error
}

// A measurement is the outcome of decompressing an archive, which is too
// costly to repeat while the file stays the same.
type measurement struct {
	fileSize, modified int64
	size               int64
	damage             error
}

// errUnfinished says that an archive is probably still being written.
var errUnfinished = errors.New("the archive is not complete yet")

func (v *survey) probe(file *found) *probe {
	p := v.probes[file]
	if p == nil {
		p = &probe{found: file, size: file.info.Size()}
		if v.probes[file] = p; v.openProbe(p) {
			p.head, p.archived = readSome(p.content, 0, fingerprintSize), p.content.archive != nil
			if p.archived {
				p.size = -1
			}
		}
	}
	return p
}

// openProbe keeps one probe open at a time, since there may be thousands.
func (v *survey) openProbe(p *probe) bool {
	if p.content == nil && p.err == nil {
		if v.lastProbe != nil {
			v.lastProbe.release()
		}
		v.lastProbe = p
		if p.content, p.err = openContent(p.name, idOf(p.info)); errors.Is(p.err, errMoved) {
			v.torn = true
		}
	}
	return p.err == nil
}

func (p *probe) release() {
	if p.content != nil {
		p.content.close()
		p.content = nil
	}
}

// measure makes sure that p.size is known, and that the file is whole.
func (v *survey) measure(p *probe) bool {
	if p.size >= 0 || !v.openProbe(p) {
		return p.err == nil
	}
	m, ok := v.archives[idOf(p.info)]
	if !ok || m.fileSize != p.info.Size() || m.modified != p.info.ModTime().UnixNano() {
		m = measurement{fileSize: p.info.Size(), modified: p.info.ModTime().UnixNano()}
		m.size, m.damage = p.content.archive.measure()
		v.archives[idOf(p.info)] = m
	}
	if p.size = m.size; m.damage != nil {
		if v.recent(p.info) {
			p.err = errUnfinished
			return false
		}
		v.log.Warn("an archive is damaged, and is read up to the damage", "path", p.name, "error", m.damage)
	}
	return true
}

// recent reports whether a file may still be in the making.
func (v *survey) recent(info fs.FileInfo) bool { return v.now.Sub(info.ModTime()) < time.Minute }

// compressing reports whether file is an archive that is being made of another.
func (v *survey) compressing(file *found) bool {
	plain := uncompressedName(file.name)
	return plain != file.name && v.recent(file.info) && (v.listed[plain] && plain != file.log || file.info.Size() < magicSize)
}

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
	trailer := readSome(p.content.file, p.info.Size()-4, 4)
	if string(readSome(p.content.file, 0, len(gzipMagic))) != gzipMagic || len(trailer) < 4 || binary.LittleEndian.Uint32(trailer) != uint32(s.Size) {
		return false
	}
	p.size = s.Size
	return true
}

// isCopyOf reports whether p has the first bytes of s, and no others.
func (v *survey) isCopyOf(p *probe, s *stream) bool {
	if s.Gone != 0 || s.Copy || s.content == p.content && p.content != nil || !s.resembles(p.head) {
		return false
	}
	if v.isArchiveOf(p, s) {
		return true
	}
	if !v.measure(p) || !v.openProbe(p) || v.reopen(s) != nil {
		return false
	}
	if p.size == s.Size && !v.couldBeOneGeneration(p, s) {
		return false
	}
	mine, err := readTail(p.content, p.size)
	theirs, _ := readTail(s.content, p.size)
	return err == nil && bytes.Equal(mine, theirs) && bytes.Equal(p.head, readSome(s.content, 0, len(p.head)))
}

// couldBeOneGeneration tells a full copy from another generation with the same
// content, such as a job's daily "done".
func (v *survey) couldBeOneGeneration(p *probe, s *stream) bool {
	switch {
	case sameTime(p.info, s.Modified):
		return true
	case p.archived != s.Archive && !s.current():
		// Compressing deletes the plain file. Times say nothing: logrotate dates
		// the archive of a copy as the original was.
		return v.holders[s] == nil || p.deleted || uncompressedName(p.name) == uncompressedName(s.Holder)
	default:
		return s.current() && p.info.ModTime().UnixNano() > s.Modified
	}
}

// checkOriginal looks once more whether a new stream is a copy. The first look
// may have met the original just as that was being truncated.
func (v *survey) checkOriginal(s *stream) {
	if s.Read > 0 || s.Copy || s.Holder == s.Log || len(s.family.streams) == 1 || v.reopen(s) != nil {
		return
	}
	info, err := s.content.file.Stat()
	if err != nil {
		return
	}
	p := &probe{found: &found{name: s.Holder, info: info}, content: s.content, deleted: v.holders[s] == nil, archived: s.Archive, size: s.Size}
	p.head = readSome(s.content, 0, fingerprintSize)
	if s.Copy = slices.ContainsFunc(s.family.streams, func(other *stream) bool { return v.isCopyOf(p, other) }); s.Copy {
		s.skipToEnd()
		v.changed[s] = true
		v.trace("a stream is a copy after all", s)
	}
}
