package file

import (
	"errors"
	"io/fs"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/archive"
	"github.com/logkarp/logkarp/watcher/internal/readat"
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
	damage   error // of an archive that can be read in part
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
			p.head, p.archived = readat.Some(p.content, 0, fingerprintSize), p.content.archive != nil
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
			v.torn[p.log] = true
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
		m.size, m.damage = p.content.archive.Measure()
		v.archives[idOf(p.info)] = m
	}
	p.size, p.damage = m.size, m.damage
	switch {
	case archive.IsUndecodable(m.damage):
		p.err = m.damage
	case m.damage != nil && v.recent(p.info):
		p.err = errUnfinished
	}
	return p.err == nil
}

// recent reports whether a file may still be in the making.
func (v *survey) recent(info fs.FileInfo) bool { return v.now.Sub(info.ModTime()) < time.Minute }

// compressing reports whether file is an archive that is being made of another.
func (v *survey) compressing(file *found) bool {
	plain := uncompressedName(file.name)
	return plain != file.name && v.recent(file.info) && (v.listed[plain] && plain != file.log || archive.IsTooShort(file.info.Size()))
}
