// Package archive reads compressed logs, which it knows by their first bytes.
//
// A damaged archive gives all that comes before the damage, and then an error that
// names its format. A format that cannot be read is named too, and is never taken
// for text.
package archive

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

const (
	gzipMagic = "\x1F\x8B\x08"
	// magicSize is the length of the longest magic.
	magicSize = 10
	// maxWindow bounds a decompressor's memory, as the zstd command does.
	maxWindow = 128 << 20
	// maxNesting bounds archives within archives.
	maxNesting = 3
)

// A fileFormat is a way to store text other than as it is.
type fileFormat struct {
	name string
	// magics are the bytes that such a file starts with. "?" stands for any byte.
	magics []string
	// open is nil for a format that can be named, but not read.
	open func(compressedInput) (io.ReadCloser, error)
}

func fileFormats() []fileFormat {
	return []fileFormat{
		{"gzip", []string{gzipMagic}, openGzip},
		{"zstd", []string{"\x28\xB5\x2F\xFD", "?\x2A\x4D\x18"}, openZstd},
		// "BZh" is also plain text, so the mark of a block or of the end must follow.
		{"bzip2", []string{"BZh?1AY&SY", "BZh?\x17rE8P\x90"}, openBzip2},
		{"xz", []string{"\xFD7zXZ\x00"}, openXZ},
		{"lz4", []string{"\x04\x22\x4D\x18", "\x02\x21\x4C\x18"}, openLZ4},
		{"zip", []string{"PK\x03\x04", "PK\x05\x06"}, openZip},

		{"7z", []string{"7z\xBC\xAF\x27\x1C"}, nil},
		{"compress (.Z)", []string{"\x1F\x9D"}, nil},
		{"lzip", []string{"LZIP\x01"}, nil},
		{"lzma", []string{"\x5D\x00\x00??\xFF\xFF\xFF\xFF\xFF", "\x5D\x00\x00\x80\x00"}, nil},
		{"lzop", []string{"\x89LZO\x00"}, nil},
		{"rar", []string{"Rar!\x1A\x07"}, nil},
		{"snappy", []string{"\xFF\x06\x00\x00sNaPpY"}, nil},
		{"Windows event log (.evtx)", []string{"ElfFile\x00"}, nil},
		{"UTF-32", []string{"\xFF\xFE\x00\x00", "\x00\x00\xFE\xFF"}, nil},
	}
}

// formatOf returns the format of the file that starts with head, or nil for plain text.
func formatOf(head []byte) *fileFormat {
	for _, format := range fileFormats() {
		if slices.ContainsFunc(format.magics, func(magic string) bool { return len(head) >= len(magic) && agrees(head, magic) }) {
			return &format
		}
	}
	return nil
}

// agrees reports whether head and magic are the same as far as both go.
func agrees(head []byte, magic string) bool {
	for i := range min(len(head), len(magic)) {
		if magic[i] != '?' && magic[i] != head[i] {
			return false
		}
	}
	return true
}

// peekMagic returns the first bytes. A live pipe must not wait for bytes that
// cannot matter, so it stops at a line end, or where no format is left.
func peekMagic(in *bufio.Reader) []byte {
	for size := 1; ; size++ {
		head, err := in.Peek(size)
		mayMatch := func(format fileFormat) bool {
			return slices.ContainsFunc(format.magics, func(magic string) bool { return len(head) < len(magic) && agrees(head, magic) })
		}
		if err != nil || bytes.HasSuffix(head, []byte("\n")) || !slices.ContainsFunc(fileFormats(), mayMatch) {
			return head
		}
	}
}

// An unreadableFormat is the name of a format that logkarp cannot decode.
type unreadableFormat string

func (f unreadableFormat) Error() string {
	return "it is in the " + string(f) + " format, which logkarp cannot read: convert it to plain text, gzip, zstd, bzip2, xz, lz4 or zip"
}

// IsUndecodable reports whether an error says that a file's format cannot be read.
func IsUndecodable(err error) bool {
	_, ok := errors.AsType[unreadableFormat](err)
	return ok
}

// Detect reports whether a file is stored as anything but plain text. If its
// format cannot be read, the error says so.
func Detect(file io.ReaderAt) (isArchive bool, err error) {
	head := make([]byte, magicSize)
	n, _ := file.ReadAt(head, 0)
	format := formatOf(head[:n])
	if format != nil && format.open == nil {
		return true, unreadableFormat(format.name)
	}
	return format != nil, nil
}

// IsTooShort reports whether a file of that size may not show its format yet.
func IsTooShort(size int64) bool { return size < magicSize }

// GzipSize returns the size of a gzip file's content, modulo 4 GiB, which its
// last four bytes give without decompressing it.
func GzipSize(file io.ReaderAt, fileSize int64) (size uint32, isGzip bool) {
	var head [len(gzipMagic)]byte
	var trailer [4]byte
	_, headErr := file.ReadAt(head[:], 0)
	n, _ := file.ReadAt(trailer[:], fileSize-int64(len(trailer)))
	return binary.LittleEndian.Uint32(trailer[:]), headErr == nil && string(head[:]) == gzipMagic && n == len(trailer)
}
