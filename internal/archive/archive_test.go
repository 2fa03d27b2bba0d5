package archive

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// Whatever an archive holds, reading it ends, with text or with an error.
func FuzzArchives(f *testing.F) {
	for _, suffix := range []string{".gz", ".zst", ".xz", ".lz4", ".zip"} {
		archive, err := testenv.Compress([]byte("a line\n"), suffix)
		testenv.Check(f, err)
		f.Add(archive)
	}
	f.Fuzz(func(t *testing.T, archive []byte) {
		content, err := Decompress(bytes.NewReader(archive))
		if err == nil {
			defer content.Close()
			_, err = io.Copy(io.Discard, io.LimitReader(content, 1<<20))
		}
		if err != nil && !strings.HasPrefix(err.Error(), damagePrefix) && !IsUndecodable(err) {
			t.Errorf("the error names no format: %v", err)
		}
	})
}
