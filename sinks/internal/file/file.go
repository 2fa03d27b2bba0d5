// Package file is the file sink. It writes each event exactly once.
//
// Its memo says in which file, and where, the next event belongs. After a crash
// or a failed write, what lies beyond that place is compared with the events
// that are sent again, and only the rest is written.
package file

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/folder"
	"github.com/logkarp/logkarp/sinks/internal/render"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/stream"
)

// maxBackoff is short, because asking the disk again bothers nobody.
const maxBackoff = time.Second

type file struct {
	path, format string
	// folder is where the file really is, even if path is a link.
	folder string

	f     *os.File
	memo  memo
	state state
	buf   []byte
}

// A memo says in which file, and where, the next event belongs.
type memo struct {
	Path   string `json:"path"`
	Inode  uint64 `json:"inode"`
	Size   int64  `json:"size"`
	Format string `json:"format"`
}

// A state says what the sink has to do before it writes an event.
//
//	unannounced ──memo returned──► appending ──failed write──► recovering
//	     ▲                          │     ▲                        │
//	     └──rotated or truncated────┘     └──nothing beyond memo───┘
//
// A sink starts as unannounced, or as recovering if Resume finds its file.
type state int

const (
	// unannounced means that the caller has yet to store a memo of this place.
	unannounced state = iota
	// appending means that the file holds just what was acknowledged.
	appending
	// recovering means that the file may hold events beyond the memo.
	recovering
)

// New opens the file of a config, and makes it and its folder if need be. For a
// named pipe or a device, it returns a plain stream.
func New(cfg configs.Sink) (sink.Sink, error) {
	info, err := os.Stat(cfg.Path)
	if err == nil && !info.Mode().IsRegular() {
		return stream.Open(cfg, maxBackoff)
	}
	s := &file{path: cfg.Path, format: cfg.Format}
	return s, s.open()
}

// open moves on to the file that has the sink's path now.
func (s *file) open() error {
	if err := folder.Make(filepath.Dir(s.path), 0o750); err != nil {
		return err
	}
	f, err := os.OpenFile(s.path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o640)
	if err != nil {
		return err
	}
	info, err := f.Stat()
	if err != nil {
		return errors.Join(err, f.Close())
	}
	s.folder = filepath.Dir(s.path)
	if target, err := filepath.EvalSymlinks(s.path); err == nil {
		s.folder = filepath.Dir(target)
	}
	folder.Sync(s.folder)
	s.switchTo(f)
	s.memo = memo{Path: s.path, Inode: inodeOf(info), Size: info.Size(), Format: s.format}
	s.state = unannounced
	return nil
}

func (s *file) switchTo(f *os.File) {
	if s.f != nil {
		_ = s.f.Close() // All that was written to it is synced.
	}
	s.f = f
}

func (*file) Limits() sink.Limits {
	return sink.Limits{Events: 50_000, Bytes: 4 << 20, MaxBackoff: maxBackoff}
}

func (s *file) Send(_ context.Context, batch []sink.Encoded) (sink.Receipt, error) {
	count, err := s.send(batch)
	if err != nil {
		return sink.Receipt{Count: len(batch)}, err
	}
	encoded, err := json.Marshal(s.memo)
	return sink.Receipt{Count: count, Memo: encoded}, err
}

// send returns the number of leading events that the file now holds.
func (s *file) send(batch []sink.Encoded) (int, error) {
	info, err := s.f.Stat()
	if err != nil {
		return 0, err
	}
	if s.state == recovering {
		if info.Size() > s.memo.Size {
			return s.reconcile(batch)
		}
		s.state = appending
	}
	if err := s.followRotation(info); err != nil {
		return 0, err
	}
	if s.state == unannounced {
		return 0, s.announce()
	}
	s.buf, err = render.AppendEncoded(s.buf[:0], render.Printer{Format: s.format}, batch...)
	if err != nil {
		return 0, err
	}
	if err := s.write(s.buf, 0); err != nil {
		s.state = recovering
		return 0, err
	}
	return len(batch), nil
}

// followRotation points the memo at the end of the file that has the sink's path.
func (s *file) followRotation(opened fs.FileInfo) error {
	atPath, err := os.Stat(s.path)
	if err != nil || !os.SameFile(opened, atPath) {
		return s.open() // It was renamed or deleted.
	}
	truncated := opened.Size() < s.memo.Size
	if truncated || s.memo.Format != s.format {
		s.state = unannounced
	}
	s.memo.Size = opened.Size()
	s.memo.Format = s.format
	return nil
}

// announce readies the memo for the caller to store. The memo must not name a
// size that a loss of power could undo.
func (s *file) announce() error {
	if err := errors.Join(s.endLine(), s.f.Sync()); err != nil {
		return err
	}
	s.state = appending
	return nil
}

// write appends lines, of which the file holds the first so many bytes.
func (s *file) write(lines []byte, present int) error {
	written, err := s.f.Write(lines[present:])
	if err != nil {
		s.cutTornLine(lines[:present+written])
		return err
	}
	if err := s.f.Sync(); err != nil {
		s.cutTornLine(nil) // None of it can be trusted to be on the disk.
		return err
	}
	s.memo.Size += int64(len(lines))
	return nil
}

// cutTornLine keeps only the whole lines of what was written beyond the memo, so
// that no torn one is seen for as long as the disk is full. Where that fails too,
// reconcile mends the line later.
func (s *file) cutTornLine(written []byte) {
	info, err := s.f.Stat()
	if err != nil {
		return
	}
	whole := s.memo.Size + int64(bytes.LastIndexByte(written, '\n')+1)
	_ = s.f.Truncate(min(whole, info.Size()))
}

// endLine makes sure that the next event starts a line.
func (s *file) endLine() error {
	if s.memo.Size == 0 {
		return nil
	}
	var last [1]byte
	if _, err := s.f.ReadAt(last[:], s.memo.Size-1); err != nil {
		return err
	}
	if last[0] == '\n' {
		return nil
	}
	return s.write([]byte{'\n'}, 0)
}

func (s *file) Close() error { return s.f.Close() }
