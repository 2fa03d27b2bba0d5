package testenv

import (
	"encoding/binary"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// A Journal is a real one, in a folder that journalctl reads with no systemd.
type Journal struct {
	Dir     string
	entries int64
}

// Add writes entries, each given as fields like "MESSAGE=text" joined by "|".
func (j *Journal) Add(t testing.TB, entries ...string) {
	t.Helper()
	var export []byte
	for _, entry := range entries {
		j.entries++
		export = fmt.Appendf(export, "__REALTIME_TIMESTAMP=%d\n__MONOTONIC_TIMESTAMP=%d\n_BOOT_ID=%032x\n", time.Now().UnixMicro()+j.entries, j.entries, 1)
		for field := range strings.SplitSeq(entry, "|") {
			name, value, _ := strings.Cut(field, "=")
			export = binary.LittleEndian.AppendUint64(append(export, name+"\n"...), uint64(len(value)))
			export = append(export, value+"\n"...)
		}
		export = append(export, '\n')
	}
	cmd := exec.CommandContext(t.Context(), Program(t, "systemd-journal-remote"), "-o", filepath.Join(j.Dir, "test.journal"), "-")
	cmd.Stdin = strings.NewReader(string(export))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}
