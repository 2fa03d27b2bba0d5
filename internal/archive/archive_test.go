package archive

import (
	"archive/zip"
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

func TestTheAttributesThatMacOSPutsInAZipAreNoContent(t *testing.T) {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for name, content := range map[string]string{"list.txt": "entry\n", "__MACOSX/._list.txt": "\x00\x05"} {
		member, err := w.Create(name)
		testenv.Check(t, err)
		_, err = io.WriteString(member, content)
		testenv.Check(t, err)
	}
	testenv.Check(t, w.Close())
	r, err := Decompress(&packed)
	testenv.Check(t, err)
	defer r.Close()
	if got, err := io.ReadAll(r); string(got) != "entry\n" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}
