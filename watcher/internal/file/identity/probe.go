package identity

import (
	"bytes"
	"errors"
	"io/fs"
	"time"

	"github.com/logkarp/logkarp/internal/archive"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// A probe is a look into a file that holds no stream yet.
type probe struct {
	*discovery.File
	// content is nil while the file is closed.
	content   *content.Reader
	isArchive bool
	// isUnlisted is set for a file that is known only by an open descriptor.
	isUnlisted bool
	head       []byte
	// headKeys is nil until a search needs it.
	headKeys []string
	// size is that of the content. For an archive it is -1 until it is measured.
	size int64
	// err is why the file cannot be read.
	err error
	// damage is why an archive can be read only in part.
	damage error
}

func (p *probe) close() {
	if p.content != nil {
		p.content.Close()
		p.content = nil
	}
}

// measureAgain takes the present size of an open plain file. A copy may have
// been completed since it was listed.
func (p *probe) measureAgain() {
	if p.content == nil || p.isArchive {
		return
	}
	if info, err := p.content.File.Stat(); err == nil {
		p.Info = info
		p.size = info.Size()
	}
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

// A prober has the probes of one listing. It keeps one open at a time, since
// there may be thousands.
type prober struct {
	now    time.Time
	byFile map[*discovery.File]*probe
	opened *probe
	// incomplete is that of the listing. A file that has moved since is noted there.
	incomplete   map[string]bool
	measurements map[content.FileID]measurement
}

func newProber(now time.Time, incomplete map[string]bool, measurements map[content.FileID]measurement) *prober {
	return &prober{now: now, byFile: map[*discovery.File]*probe{}, incomplete: incomplete, measurements: measurements}
}

// of returns the probe of a file, with its first bytes.
func (r *prober) of(file *discovery.File) *probe {
	if p := r.byFile[file]; p != nil {
		return p
	}
	p := &probe{File: file, size: file.Info.Size()}
	r.byFile[file] = p
	if r.open(p) {
		p.head = content.ReadHead(p.content)
		p.isArchive = p.content.Archive != nil
	}
	if p.isArchive {
		p.size = -1
	}
	return p
}

// open makes sure that a probe's file is open, and reports whether it is.
func (r *prober) open(p *probe) bool {
	if p.content != nil || p.err != nil {
		return p.err == nil
	}
	if r.opened != nil {
		r.opened.close()
	}
	r.opened = p
	p.content, p.err = content.Open(p.Name, p.ID())
	if errors.Is(p.err, content.ErrMoved) {
		r.incomplete[p.Log] = true
	}
	return p.err == nil
}

// openWhole is open that also makes sure that p.size is known, and that an archive is complete.
func (r *prober) openWhole(p *probe) bool {
	if !r.open(p) || p.size >= 0 {
		return p.err == nil
	}
	m, ok := r.measurements[p.ID()]
	if !ok || m.fileSize != p.Info.Size() || m.modified != p.Modified() {
		m = measurement{fileSize: p.Info.Size(), modified: p.Modified()}
		m.size, m.damage = p.content.Archive.Measure()
		r.measurements[p.ID()] = m
	}
	p.size = m.size
	p.damage = m.damage
	switch {
	case archive.IsUndecodable(m.damage):
		p.err = m.damage
	case m.damage != nil && isRecent(p.Info, r.now):
		p.err = errUnfinished
	}
	return p.err == nil
}

// isArchiveOf recognises the usual work of gzip, without decompressing all of
// it: the same start, the same time, and in its last four bytes the same size.
func (r *prober) isArchiveOf(p *probe, s *stream.Stream) bool {
	if !p.isArchive || s.HeadSize < content.FingerprintSize || !s.HasHead(p.head) || p.Modified() != s.Modified || !r.open(p) {
		return false
	}
	if size, isGzip := archive.GzipSize(p.content.File, p.Info.Size()); !isGzip || size != uint32(s.Size) {
		return false
	}
	p.size = s.Size
	return true
}

func (r *prober) closeAll() {
	if r.opened != nil {
		r.opened.close()
	}
}

// isRecent reports whether a file may still be in the making.
func isRecent(info fs.FileInfo, now time.Time) bool { return now.Sub(info.ModTime()) < time.Minute }

// haveSameTail reports whether two files have the same bytes before an offset.
func haveSameTail(a, b *content.Reader, end int64) bool {
	first, err := content.ReadTail(a, end)
	second, _ := content.ReadTail(b, end)
	return err == nil && bytes.Equal(first, second)
}
