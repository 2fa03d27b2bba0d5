// Package content opens log files, and recognises what they hold. An inode says
// which file it is. A fingerprint says which bytes it has, under whatever name.
package content

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/logkarp/logkarp/internal/archive"
)

// ErrMoved says that a name no longer leads to the file that it did.
var ErrMoved = errors.New("the file has moved")

// A FileID identifies a file for as long as it exists.
type FileID struct {
	Device uint64 `json:"device"`
	Inode  uint64 `json:"inode"`
}

// IDOf returns the ID of the file that info describes.
func IDOf(info fs.FileInfo) FileID {
	st, _ := info.Sys().(*syscall.Stat_t)
	return FileID{uint64(st.Dev), st.Ino} //nolint:unconvert // Dev is narrower on some systems.
}

// A Reader is an open log file, decompressed if need be.
type Reader struct {
	io.ReaderAt
	File *os.File
	// Archive is nil for a plain file.
	Archive *archive.Reader
}

// Open opens name. It returns ErrMoved unless that is the file id.
func Open(name string, id FileID) (*Reader, error) {
	// It must not block, in case a named pipe has taken the name.
	file, err := os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrMoved
	} else if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err != nil || IDOf(info) != id {
		_ = file.Close()
		return nil, ErrMoved
	}
	isArchive, err := archive.Detect(file)
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	if !isArchive {
		return &Reader{ReaderAt: file, File: file}, nil
	}
	decompressed := archive.NewReader(file)
	return &Reader{ReaderAt: decompressed, File: file, Archive: decompressed}, nil
}

// IsDeleted reports whether only open descriptors keep the file alive.
func (r *Reader) IsDeleted() bool {
	info, err := r.File.Stat()
	if err != nil {
		return false
	}
	st, _ := info.Sys().(*syscall.Stat_t)
	return st.Nlink == 0
}

// Close closes the file.
func (r *Reader) Close() {
	if r.Archive != nil {
		r.Archive.Release()
	}
	_ = r.File.Close()
}
