package archive

import (
	"errors"
	"io"
	"os"
	"slices"
)

// A Reader reads a compressed file by offsets into its content. Reading on
// is cheap, as is reading the last KiB again. Going back further means
// starting over.
type Reader struct {
	file *os.File
	// reader is nil before the first read, and after Release.
	reader io.ReadCloser
	// at is how far the content has been decompressed.
	at int64
	// behind holds the bytes just before at.
	behind []byte
}

// NewReader returns a reader of an archive's content.
func NewReader(file *os.File) *Reader { return &Reader{file: file} }

// restart begins to decompress the file anew.
func (a *Reader) restart() error {
	a.Release()
	info, err := a.file.Stat()
	if err != nil {
		return err
	}
	reader, err := Decompress(io.NewSectionReader(a.file, 0, info.Size()))
	if err != nil {
		return err
	}
	a.reader = reader
	return nil
}

// ReadAt implements [io.ReaderAt], for one goroutine at a time.
func (a *Reader) ReadAt(p []byte, offset int64) (n int, err error) {
	if a.reader == nil || offset < a.at-int64(len(a.behind)) {
		if err := a.restart(); err != nil {
			return 0, err
		}
	}
	if offset < a.at {
		n = copy(p, a.behind[int64(len(a.behind))-(a.at-offset):])
	} else if _, err := io.CopyN(a, a.reader, offset-a.at); err != nil {
		return 0, err
	}
	read, err := io.ReadFull(io.TeeReader(a.reader, a), p[n:])
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	return n + read, err
}

// Write notes that p has been read.
func (a *Reader) Write(p []byte) (int, error) {
	const remembered = 1024
	a.at += int64(len(p))
	a.behind = append(a.behind, p[max(0, len(p)-remembered):]...)
	a.behind = slices.Delete(a.behind, 0, max(0, len(a.behind)-remembered))
	return len(p), nil
}

// Measure returns the size of the content. With an error, that is the part
// before the damage.
func (a *Reader) Measure() (int64, error) {
	a.Release()
	if _, err := a.ReadAt(nil, 0); err != nil {
		return 0, err
	}
	_, err := io.Copy(a, struct{ io.Reader }{a.reader})
	return a.at, err
}

// Release frees the decompressor. The next read starts over.
func (a *Reader) Release() {
	if a.reader != nil {
		_ = a.reader.Close()
	}
	a.reader = nil
	a.at = 0
	a.behind = nil
}
