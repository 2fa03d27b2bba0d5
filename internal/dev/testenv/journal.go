package testenv

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// A Journal is a real one, in a folder that journalctl reads with no systemd.
type Journal struct {
	Dir string
	// File is the one that Add writes to, "test.journal" by default. Each name
	// has a sequence of its own.
	File string
	// Boot counts the reboots, and Skew is how far the clock is off.
	Boot int
	Skew time.Duration

	entries int64
}

func (j *Journal) path() string { return filepath.Join(j.Dir, cmp.Or(j.File, "test.journal")) }

// Add writes entries, each given as fields like "MESSAGE=text" joined by "|".
func (j *Journal) Add(t testing.TB, entries ...string) {
	t.Helper()
	var export []byte
	for _, entry := range entries {
		j.entries++
		realtime := time.Now().Add(j.Skew).UnixMicro() + j.entries
		export = fmt.Appendf(export, "__REALTIME_TIMESTAMP=%d\n__MONOTONIC_TIMESTAMP=%d\n_BOOT_ID=%032x\n", realtime, j.entries, j.Boot+1)
		for field := range strings.SplitSeq(entry, "|") {
			name, value, _ := strings.Cut(field, "=")
			export = binary.LittleEndian.AppendUint64(append(export, name+"\n"...), uint64(len(value)))
			export = append(export, value+"\n"...)
		}
		export = append(export, '\n')
	}
	cmd := exec.CommandContext(t.Context(), Program(t, "systemd-journal-remote"), "-o", j.path(), "-")
	cmd.Stdin = strings.NewReader(string(export))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

// Rotate archives the file, and returns its new path. As with journald, the new
// file is empty, and continues the sequence.
func (j *Journal) Rotate(t testing.TB) string {
	t.Helper()
	// These are the offsets in a file's header of its state, sequence and last number.
	const state, sequence, lastNumber, archived = 16, 72, 160, 2
	patch := func(path string, offset int64, data []byte) {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		Check(t, err)
		_, err = file.WriteAt(data, offset)
		Check(t, err, file.Close())
	}
	old := []byte(Read(j.path()))
	successor := &Journal{Dir: t.TempDir()}
	successor.Add(t)
	patch(successor.path(), sequence, old[sequence:sequence+16])
	patch(successor.path(), lastNumber, old[lastNumber:lastNumber+8])

	archive := fmt.Sprintf("%s@%016x.journal", strings.TrimSuffix(j.path(), ".journal"), j.entries)
	patch(j.path(), state, []byte{archived})
	Check(t, os.Rename(j.path(), archive), os.Rename(successor.path(), j.path()))
	return archive
}
