package watcher

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// errMoved says that a name no longer leads to the file that it did.
var errMoved = errors.New("the file has moved")

// A content is an open log file, decompressed if need be.
type content struct {
	io.ReaderAt
	file    *os.File
	archive *archive // nil for a plain file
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
	if format := formatOf(readSome(file, 0, magicSize)); format != nil && format.open == nil {
		_ = file.Close()
		return nil, unreadableFormat(format.name)
	} else if format != nil {
		c.archive = &archive{file: file}
		c.ReaderAt = c.archive
	}
	return c, nil
}

func (c *content) close() {
	if c.archive != nil {
		c.archive.rest()
	}
	_ = c.file.Close()
}
