package file

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/logkarp/logkarp/sinks/internal/render"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// Resume finds the file that was written last, even if it has been renamed.
func (s *file) Resume(encoded []byte) {
	var stored memo
	if json.Unmarshal(encoded, &stored) != nil || stored.Path != s.path {
		return
	}
	if stored.Inode != s.memo.Inode {
		f := openRenamed(s.folder, stored.Inode)
		if f == nil {
			return
		}
		s.switchTo(f)
	}
	s.memo = stored
	s.state = recovering
	_ = cutTrailingZeros(s.f, stored.Size) // Zeros that stay are written over.
}

// openRenamed returns the file of a folder that has an inode, or nil. It looks
// more than once, because files may be renamed while it does.
func openRenamed(dir string, inode uint64) *os.File {
	for range 3 {
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			info, err := entry.Info()
			if err != nil || !info.Mode().IsRegular() || inodeOf(info) != inode {
				continue
			}
			f, err := os.OpenFile(filepath.Join(dir, entry.Name()), os.O_RDWR|os.O_APPEND, 0)
			if err != nil {
				continue
			}
			info, err = f.Stat()
			if err == nil && inodeOf(info) == inode {
				return f
			}
			_ = f.Close()
		}
	}
	return nil
}

func inodeOf(info fs.FileInfo) uint64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return stat.Ino
	}
	return 0
}

// reconcile returns the number of leading events that the file holds already,
// and completes those that were cut short or have zeros in them.
func (s *file) reconcile(batch []sink.Encoded) (int, error) {
	at := s.memo.Size
	for i, e := range batch {
		want, err := render.AppendEncoded(nil, render.Printer{Format: s.memo.Format}, e)
		if err != nil {
			return 0, err
		}
		got := make([]byte, len(want))
		n, err := s.f.ReadAt(got, at)
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		got = got[:n]
		switch {
		case bytes.Equal(got, want) || s.mendZeros(got, want, at):
			at += int64(len(want))
		case i > 0:
			return i, s.acknowledge(at)
		case bytes.HasPrefix(want, got):
			return 1, s.write(want, len(got))
		default:
			// Someone else wrote here. Repeating an event beats losing it.
			s.state = unannounced
			return s.send(batch)
		}
	}
	return len(batch), s.acknowledge(at)
}

// mendZeros writes a line over what stands at its offset, if only zeros spoil
// that. It reports whether it has.
func (s *file) mendZeros(got, want []byte, offset int64) bool {
	return !bytes.HasPrefix(want, got) && differsOnlyInZeros(got, want) && overwrite(s.f, want, offset) == nil
}

// acknowledge moves the memo on to the end of lines that the file was found to hold.
func (s *file) acknowledge(size int64) error {
	if err := s.f.Sync(); err != nil {
		return err
	}
	s.memo.Size = size
	return nil
}
