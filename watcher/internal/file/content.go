package file

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/logkarp/logkarp/watcher/internal/archive"
)

// errMoved says that a name no longer leads to the file that it did.
var errMoved = errors.New("the file has moved")

// A content is an open log file, decompressed if need be.
type content struct {
	io.ReaderAt
	file    *os.File
	archive *archive.Reader // nil for a plain file
}

// openContent opens name, which must be the file id.
func openContent(name string, id fileID) (*content, error) {
	// Not blocking, in case a named pipe has taken the name.
	file, err := os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errMoved
	} else if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err != nil || idOf(info) != id {
		_ = file.Close()
		return nil, errMoved
	}
	c := &content{ReaderAt: file, file: file}
	isArchive, err := archive.Detect(file)
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	if isArchive {
		c.archive = archive.NewReader(file)
		c.ReaderAt = c.archive
	}
	return c, nil
}

func (c *content) close() {
	if c.archive != nil {
		c.archive.Release()
	}
	_ = c.file.Close()
}
