package watcher

import (
	"errors"
	"io"
	"os"
)

// An archive reads a compressed file by offsets into its content. Reading on
// is cheap, as is reading the last fingerprint again. Going back further means
// starting over.
type archive struct {
	file   *os.File
	reader io.ReadCloser
	at     int64
	behind []byte // the bytes just before at
}

func (a *archive) ReadAt(p []byte, offset int64) (n int, err error) {
	if a.reader == nil || offset < a.at-int64(len(a.behind)) {
		a.rest()
		info, err := a.file.Stat()
		if err != nil {
			return 0, err
		}
		reader, err := decompress(io.NewSectionReader(a.file, 0, info.Size()))
		if err != nil {
			return 0, err
		}
		a.reader = reader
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
func (a *archive) Write(p []byte) (int, error) {
	a.at, a.behind = a.at+int64(len(p)), lastBytes(a.behind, p)
	return len(p), nil
}

// measure returns the size of the content. With an error, that is the part
// before the damage.
func (a *archive) measure() (int64, error) {
	a.rest()
	if _, err := a.ReadAt(nil, 0); err != nil {
		return 0, err
	}
	_, err := io.Copy(a, struct{ io.Reader }{a.reader})
	return a.at, err
}

// rest frees the decompressor.
func (a *archive) rest() {
	if a.reader != nil {
		_ = a.reader.Close()
	}
	a.reader, a.at, a.behind = nil, 0, nil
}
