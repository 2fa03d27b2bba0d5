package archive

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

// A zipContent is the files of a zip archive, one after another, each ended by a newline.
type zipContent struct {
	files []*zip.File
	depth int
	// current is nil between files.
	current io.ReadCloser
	// midLine says that the last byte so far was no line end.
	midLine bool
	// spool is a temporary copy of an archive that came through a pipe.
	spool *os.File
}

func openZip(in compressedInput) (io.ReadCloser, error) {
	z := &zipContent{depth: in.depth}
	whole, err := z.seekable(in)
	if err != nil {
		return nil, errors.Join(err, z.Close())
	}
	archive, err := zip.NewReader(whole, whole.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // Nothing is extracted.
		return nil, errors.Join(err, z.Close())
	}
	// The Finder of macOS adds a binary file of attributes for each real one.
	z.files = slices.DeleteFunc(archive.File, func(f *zip.File) bool { return strings.HasPrefix(f.Name, "__MACOSX/") })
	return z, nil
}

// seekable returns the archive in a form that can be read anywhere, because the
// list of a zip's files stands at its end.
func (z *zipContent) seekable(in compressedInput) (*io.SectionReader, error) {
	switch r := in.unbuffered.(type) {
	case *io.SectionReader:
		return r, nil
	case *os.File:
		if info, err := r.Stat(); err == nil && info.Mode().IsRegular() {
			return io.NewSectionReader(r, 0, info.Size()), nil
		}
	}
	spool, err := os.CreateTemp("", "logkarp-")
	if err != nil {
		return nil, err
	}
	z.spool = spool
	if err := os.Remove(z.spool.Name()); err != nil {
		return nil, err
	}
	size, err := io.Copy(z.spool, in.Reader)
	return io.NewSectionReader(z.spool, 0, size), err
}

func (z *zipContent) Read(p []byte) (int, error) {
	for len(p) > 0 {
		if z.current == nil {
			if err := z.openNext(); err != nil {
				return 0, err
			}
		}
		n, err := z.current.Read(p)
		if n > 0 {
			// The last byte of a UTF-16LE line end is a zero.
			z.midLine = p[n-1] != '\n' && p[n-1] != 0
		}
		if err != io.EOF {
			return n, err
		}
		if n > 0 {
			return n, nil // The next Read meets the end again.
		}
		_ = z.current.Close() // It was only read.
		z.current = nil
		if z.midLine && len(z.files) > 0 {
			z.midLine = false
			return copy(p, "\n"), nil
		}
	}
	return 0, nil
}

func (z *zipContent) openNext() error {
	if len(z.files) == 0 {
		return io.EOF
	}
	file := z.files[0]
	z.files = z.files[1:]
	const encrypted = 1
	if file.Flags&encrypted != 0 {
		return unreadableFormat("encrypted zip")
	}
	stored, err := file.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return unreadableFormat(fmt.Sprintf("zip (method %d)", file.Method))
	}
	if err != nil {
		return err
	}
	content, err := decompressNested(stored, z.depth+1)
	if err != nil {
		return errors.Join(err, stored.Close())
	}
	z.current = nestedContent{content, stored}
	return nil
}

func (z *zipContent) Close() error {
	if z.current != nil {
		_ = z.current.Close() // It was only read.
	}
	if z.spool != nil {
		return z.spool.Close()
	}
	return nil
}
