package archive

import (
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

// onlyZerosFollow passes over zeros, and reports whether they last to the end.
// Tapes, dd and preallocation pad an archive with them.
func (c compressedInput) onlyZerosFollow() bool {
	for {
		next, err := c.ReadByte()
		if err != nil {
			return errors.Is(err, io.EOF)
		}
		if next != 0 {
			_ = c.UnreadByte() // It has just been read.
			return false
		}
	}
}

// A paddedArchive takes a decompressor's complaint about a further header for the end,
// if only zeros are left.
type paddedArchive struct {
	io.ReadCloser
	in          compressedInput
	isBadHeader func(error) bool
}

func (p paddedArchive) Read(buf []byte) (int, error) {
	n, err := p.ReadCloser.Read(buf)
	if err != nil && p.isBadHeader(err) && p.in.UnreadByte() == nil && p.in.onlyZerosFollow() {
		err = io.EOF
	}
	return n, err
}

// A gzipMembers reads one member after another, with any zeros between them.
type gzipMembers struct {
	*gzip.Reader
	in compressedInput
}

func openGzip(in compressedInput) (io.ReadCloser, error) {
	first, err := gzip.NewReader(in.Reader)
	if err != nil {
		return nil, err
	}
	first.Multistream(false)
	return gzipMembers{first, in}, nil
}

func (g gzipMembers) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if !errors.Is(err, io.EOF) || g.in.onlyZerosFollow() {
		return n, err
	}
	err = g.Reset(g.in.Reader)
	g.Multistream(false)
	return n, err
}

func openZstd(in compressedInput) (io.ReadCloser, error) {
	decoder, err := zstd.NewReader(in.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	if err != nil {
		return nil, err
	}
	return paddedArchive{decoder.IOReadCloser(), in, func(err error) bool { return errors.Is(err, zstd.ErrMagicMismatch) }}, nil
}

func openBzip2(in compressedInput) (io.ReadCloser, error) {
	isBadHeader := func(err error) bool {
		return errors.Is(err, bzip2.StructuralError("bad magic value in continuation file"))
	}
	return paddedArchive{io.NopCloser(bzip2.NewReader(in.Reader)), in, isBadHeader}, nil
}

func openLZ4(in compressedInput) (io.ReadCloser, error) {
	return paddedArchive{io.NopCloser(lz4.NewReader(in.Reader)), in, func(err error) bool { return errors.Is(err, lz4.ErrInvalidFrame) }}, nil
}

func openXZ(in compressedInput) (io.ReadCloser, error) {
	if xzWindowIsTooLarge(in) {
		return nil, fmt.Errorf("it needs a dictionary of more than %d MiB", maxWindow>>20)
	}
	content, err := xz.NewReader(in.Reader)
	return io.NopCloser(content), err
}

// xzWindowIsTooLarge reads the dictionary's size from the first block's header.
// The library would allocate whatever that says, up to 4 GiB.
func xzWindowIsTooLarge(in compressedInput) bool {
	const streamHeaderSize, lzma2Filter = 12, "\x21\x01"
	head, _ := in.Peek(streamHeaderSize + 32)
	if len(head) < streamHeaderSize+2 || head[streamHeaderSize] == 0 { // There is no block.
		return false
	}
	flags := head[streamHeaderSize+1]
	rest := head[streamHeaderSize+2:]
	for range bits.OnesCount8(flags & 0xC0) { // Each of these flags announces a size.
		_, n := binary.Uvarint(rest)
		rest = rest[max(0, n):]
	}
	code, ok := bytes.CutPrefix(rest, []byte(lzma2Filter))
	return ok && len(code) > 0 && uint64(2|code[0]&1)<<(min(code[0], 40)/2+11) > maxWindow
}
