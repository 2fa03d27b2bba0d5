package testenv

import (
	"archive/zip"
	"bytes"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

// Compress returns text as an archive with the suffix .gz, .zst, .xz, .lz4 or
// .zip. With any other suffix it returns text as it is.
func Compress(text []byte, suffix string) ([]byte, error) {
	var out bytes.Buffer
	var content io.Writer
	var archive io.Closer
	var err error
	switch suffix {
	case ".gz":
		w := gzip.NewWriter(&out)
		content, archive = w, w
	case ".lz4":
		w := lz4.NewWriter(&out)
		content, archive = w, w
	case ".zst":
		var w *zstd.Encoder
		w, err = zstd.NewWriter(&out, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<16))
		content, archive = w, w
	case ".xz":
		var w *xz.Writer
		w, err = xz.WriterConfig{DictCap: 1 << 16}.NewWriter(&out)
		content, archive = w, w
	case ".zip":
		w := zip.NewWriter(&out)
		content, err = w.Create("log")
		archive = w
	default:
		return text, nil
	}
	if err == nil {
		_, err = content.Write(text)
	}
	if err == nil {
		err = archive.Close()
	}
	return out.Bytes(), err
}
