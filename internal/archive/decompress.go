package archive

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
)

// A compressedInput is what a decompressor reads.
type compressedInput struct {
	*bufio.Reader
	unbuffered io.Reader
	// depth counts the archives around this one.
	depth int
}

// Decompress returns the content of r, which is compressed or not. Its errors,
// and those of the content, name the format.
func Decompress(r io.Reader) (io.ReadCloser, error) { return decompressNested(r, 0) }

func decompressNested(r io.Reader, depth int) (io.ReadCloser, error) {
	in := bufio.NewReaderSize(r, 32<<10)
	format := formatOf(peekMagic(in))
	switch {
	case format == nil:
		return io.NopCloser(in), nil
	case format.open == nil:
		return nil, unreadableFormat(format.name)
	case depth == maxNesting:
		return nil, unreadableFormat("deeply nested " + format.name)
	}
	content, err := format.open(compressedInput{Reader: in, unbuffered: r, depth: depth})
	if err != nil {
		return nil, asDamage(format.name, err)
	}
	// A rotation may have been compressed twice, as by a program and then by logrotate.
	inner, err := decompressNested(&damageReporter{content: content, format: format.name}, depth+1)
	if err != nil {
		return nil, errors.Join(err, content.Close())
	}
	return nestedContent{inner, content}, nil
}

// A nestedContent is content that has to be closed together with its container.
type nestedContent struct {
	io.ReadCloser
	outer io.Closer
}

func (n nestedContent) Close() error { return errors.Join(n.ReadCloser.Close(), n.outer.Close()) }

// A damageReporter names the format in a decompressor's error, and keeps to that error.
type damageReporter struct {
	content io.Reader
	format  string
	err     error
}

func (d *damageReporter) Read(p []byte) (n int, err error) {
	if d.err != nil {
		return 0, d.err
	}
	n, d.err = d.content.Read(p)
	if d.err != nil && d.err != io.EOF { //nolint:errorlint // An error that wraps it is damage.
		d.err = asDamage(d.format, d.err)
	}
	return n, d.err
}

const damagePrefix = "damaged archive"

func asDamage(format string, err error) error {
	_, fromDisk := errors.AsType[*fs.PathError](err)
	_, unreadable := errors.AsType[unreadableFormat](err)
	if fromDisk || unreadable || strings.HasPrefix(err.Error(), damagePrefix) {
		return err
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("%s (%s): %w", damagePrefix, format, err)
}
