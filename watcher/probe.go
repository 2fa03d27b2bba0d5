package watcher

import (
	"bytes"
	"errors"
	"io/fs"
	"time"
)

// A probe is a look into a file that holds no stream yet.
type probe struct {
	*found
	content  *content // nil until needed, and after release
	archived bool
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

// isCopyOf reports whether p has the first bytes of s, and no others.
func (v *survey) isCopyOf(p *probe, s *stream) bool {
	if s.Gone != 0 || s.Copy || !s.resembles(p.head) {
		return false
	}
	if p.archived && s.HeadSize == fingerprintSize && p.info.ModTime().UnixNano() == s.Modified && s.Holder == uncompressedName(p.name) {
		p.size = s.Size // logrotate's work: no need to decompress it
		return true
	}
	if !v.measure(p) || !v.openProbe(p) || v.reopen(s) != nil {
		return false
	}
	// Two generations can be equal. A copy is no older than what it copies,
	// and is made of the current file, or by compressing.
	older := p.info.ModTime().UnixNano() < s.Modified
	if p.size == s.Size && !sameTime(p.info, s.Modified) && (older || !s.current() && !p.archived) {
		return false
	}
	mine, err := readTail(p.content, p.size)
	theirs, _ := readTail(s.content, p.size)
	return err == nil && bytes.Equal(mine, theirs) && bytes.Equal(p.head, readSome(s.content, 0, len(p.head)))
}
