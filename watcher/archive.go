package watcher

import (
	"bufio"
	"compress/bzip2"
	"errors"
	"io"
	"math"
	"os"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	gzipMagic  = "\x1F\x8B\x08"
	zstdMagic  = "\x28\xB5\x2F\xFD"
	bzip2Magic = "BZh"
	magicSize  = 10

	maxZstdWindow = 128 << 20 // as in the zstd command
)

func isArchive(head []byte) bool {
	s := string(head[:min(len(head), magicSize)])
	// "BZh" is also plain text, so the mark of a block or of the end must follow.
	return strings.HasPrefix(s, gzipMagic) || strings.HasPrefix(s, zstdMagic) ||
		strings.HasPrefix(s, bzip2Magic) && len(s) == magicSize && (s[4:] == "1AY&SY" || s[4:] == "\x17rE8P\x90")
}

// decompress returns the content of r, which is compressed or not.
func decompress(r io.Reader) (io.ReadCloser, error) {
	in := bufio.NewReaderSize(r, 32<<10)
	// A live pipe must not wait for bytes that cannot matter.
	head, _ := in.Peek(1)
	if len(head) == 1 && (head[0] == gzipMagic[0] || head[0] == zstdMagic[0] || head[0] == bzip2Magic[0]) {
		head, _ = in.Peek(magicSize)
	}
	switch {
	case !isArchive(head):
		return io.NopCloser(in), nil
	case head[0] == gzipMagic[0]:
		return gzip.NewReader(in)
	case head[0] == bzip2Magic[0]:
		return io.NopCloser(bzip2.NewReader(in)), nil
	default:
		d, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		if err != nil {
			return nil, err
		}
		return d.IOReadCloser(), nil
	}
}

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
		reader, err := decompress(io.NewSectionReader(a.file, 0, math.MaxInt64))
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
