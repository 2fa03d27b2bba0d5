package sinks

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/folder"
)

// A file is the file sink. It writes each event exactly once.
//
// Its memo says in which file, and where, the next event belongs. After a crash
// or a failed write, what lies beyond that place is compared with the events
// that are sent again, and only the rest is written.
type file struct {
	path, format string
	folder       string // whereOf the file really is, if path is a link

	f      *os.File
	memo   fileMemo
	stored bool // the caller has a memo of this file
	unsure bool // the file may hold events that were not acknowledged
	buf    []byte
}

type fileMemo struct {
	Path   string `json:"path"`
	Inode  uint64 `json:"inode"`
	Size   int64  `json:"size"`
	Format string `json:"format"`
}

func newFile(cfg configs.Sink) (Sink, error) {
	if info, err := os.Stat(cfg.Path); err == nil && !info.Mode().IsRegular() {
		// Opened for reading too, so that a named pipe needs no reader yet.
		f, err := os.OpenFile(cfg.Path, os.O_RDWR|os.O_APPEND, 0)
		if err != nil {
			return nil, err
		}
		return &stream{w: f, closer: f, printer: Printer{Format: cfg.Format}}, nil
	}
	s := &file{path: cfg.Path, format: cfg.Format}
	return s, s.open()
}

func inodeOf(info fs.FileInfo) uint64 {
	if st, ok := info.Sys().(*syscall.Stat_t); ok {
		return st.Ino
	}
	return 0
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
	s.use(f, fileMemo{Path: s.path, Inode: inodeOf(info), Size: info.Size(), Format: s.format})
	s.stored, s.unsure = false, false
	return nil
}

func (s *file) use(f *os.File, memo fileMemo) {
	if s.f != nil {
		_ = s.f.Close() // all that was written to it is synced
	}
	s.f, s.memo = f, memo
}

// Resume finds the file that was written last, even if it has been renamed.
func (s *file) Resume(stored []byte) {
	var memo fileMemo
	if json.Unmarshal(stored, &memo) != nil || memo.Path != s.path {
		return
	}
	if memo.Inode != s.memo.Inode {
		f := openRenamed(s.folder, memo.Inode)
		if f == nil {
			return
		}
		s.use(f, memo)
	}
	s.memo, s.stored, s.unsure = memo, true, true
	_ = cutTrailingZeros(s.f, memo.Size) // zeros that stay are written over
}

// openRenamed returns the file of a folder that has an inode, or nil. It looks
// more than once, because files may be renamed while it does.
func openRenamed(dir string, inode uint64) *os.File {
	for range 3 {
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			if info, err := entry.Info(); err != nil || !info.Mode().IsRegular() || inodeOf(info) != inode {
				continue
			}
			if f, err := os.OpenFile(filepath.Join(dir, entry.Name()), os.O_RDWR|os.O_APPEND, 0); err == nil {
				if info, err := f.Stat(); err == nil && inodeOf(info) == inode {
					return f
				}
				_ = f.Close()
			}
		}
	}
	return nil
}

func (*file) Limits() Limits { return Limits{Events: 50_000, Bytes: 4 << 20} }

func (s *file) Send(_ context.Context, batch []Encoded) (Receipt, error) {
	count, err := s.send(batch)
	if err != nil {
		return Receipt{Count: len(batch)}, err
	}
	memo, err := json.Marshal(s.memo)
	return Receipt{Count: count, Memo: memo}, err
}

func (s *file) send(batch []Encoded) (int, error) {
	info, err := s.f.Stat()
	if err != nil {
		return 0, err
	}
	if s.unsure && info.Size() > s.memo.Size {
		return s.reconcile(batch)
	}
	s.unsure = false
	switch now, err := os.Stat(s.path); {
	case err != nil || !os.SameFile(info, now): // renamed or deleted
		if err := s.open(); err != nil {
			return 0, err
		}
	case info.Size() < s.memo.Size || s.memo.Format != s.format: // truncated or reconfigured
		s.stored = false
		fallthrough
	default:
		s.memo.Size, s.memo.Format = info.Size(), s.format
	}
	if !s.stored {
		// The memo must not name a size that a loss of power could undo.
		err := errors.Join(s.endLine(), s.f.Sync())
		s.stored = err == nil
		return 0, err
	}
	if s.buf, err = (Printer{Format: s.format}).appendBatch(s.buf[:0], batch); err != nil {
		return 0, err
	}
	return len(batch), s.write(s.buf, 0)
}

// reconcile returns the number of leading events that the file holds already,
// and completes those that were cut short or have zeros in them.
func (s *file) reconcile(batch []Encoded) (int, error) {
	at := s.memo.Size
	for i, e := range batch {
		want, err := Printer{Format: s.memo.Format}.appendEncoded(nil, e)
		if err != nil {
			return 0, err
		}
		got := make([]byte, len(want))
		n, err := s.f.ReadAt(got, at)
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		if n == len(want) && bytes.Equal(got, want) {
			at += int64(n)
			continue
		}
		if !bytes.HasPrefix(want, got[:n]) && differsOnlyInZeros(got[:n], want) && overwrite(s.f, want, at) == nil {
			at += int64(len(want))
			continue
		}
		if i > 0 {
			batch = batch[:i]
			break
		}
		if bytes.HasPrefix(want, got[:n]) {
			return 1, s.write(want, n)
		}
		// Someone else wrote here. Repeating an event beats losing it.
		s.unsure, s.stored = false, false
		return s.send(batch)
	}
	if err := s.f.Sync(); err != nil {
		return 0, err
	}
	s.memo.Size = at
	return len(batch), nil
}

// write appends lines, of which the file holds the first so many bytes.
func (s *file) write(lines []byte, present int) error {
	n, err := s.f.Write(lines[present:])
	if err == nil {
		if err = s.f.Sync(); err != nil {
			n = -present // none of it can be trusted to be on the disk
		}
	}
	if err != nil {
		// Leave no torn line behind for as long as the disk is full. Where that
		// fails too, reconcile mends the line later.
		s.unsure = true
		if info, statErr := s.f.Stat(); statErr == nil {
			whole := s.memo.Size + int64(bytes.LastIndexByte(lines[:present+n], '\n')+1)
			_ = s.f.Truncate(min(whole, info.Size()))
		}
		return err
	}
	s.memo.Size += int64(len(lines))
	return nil
}

// endLine makes sure that the next event starts a line.
func (s *file) endLine() error {
	last := []byte{'\n'}
	if s.memo.Size > 0 {
		if _, err := s.f.ReadAt(last, s.memo.Size-1); err != nil {
			return err
		}
	}
	if last[0] == '\n' {
		return nil
	}
	return s.write([]byte{'\n'}, 0)
}

func (s *file) Close() error { return s.f.Close() }
