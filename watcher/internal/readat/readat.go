// Package readat reads a stretch of a file that may be shorter than was asked for.
package readat

import (
	"errors"
	"io"
)

// Some returns up to size bytes, as many as can be read.
func Some(r io.ReaderAt, offset int64, size int) []byte {
	data := make([]byte, size)
	n, _ := r.ReadAt(data, offset)
	return data[:n]
}

// Range returns the bytes from one offset to another, or to the end of the file.
func Range(r io.ReaderAt, from, to int64) ([]byte, error) {
	data := make([]byte, to-from)
	n, err := r.ReadAt(data, from)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return data[:n], err
}
