// Package history keeps the daemon's recent events, and reads them back.
//
// A history is a folder of segments. A segment is a file of events, one JSON object
// a line, that is only ever appended to and is removed as a whole. So a [Reader]
// needs neither a lock nor the daemon. The [Writer] never makes its caller wait:
// it would rather drop events. It does not sync, so readers pass over the torn
// lines and zeros that a loss of power can leave.
package history

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

const (
	// baseName is what the names of segments start with. They look like its rotations.
	baseName = "events.jsonl"
	// maxAgeName is a file with the age limit, for readers that have no config.
	maxAgeName = "max_age"
)

// Dir returns the folder of the history in a state folder.
func Dir(stateDir string) string { return filepath.Join(stateDir, "history") }

// OutputFiles returns the paths that a watcher must leave alone, together with
// their rotations, so as to read nothing of a history.
func OutputFiles(stateDir string) []string {
	return []string{filepath.Join(Dir(stateDir), baseName), filepath.Join(Dir(stateDir), maxAgeName)}
}

// A segmentID is when a segment was begun, in microseconds since 1970. If the
// clock has been set back, it is one more than that of the segment before.
type segmentID int64

// name has a fixed width, so that names sort as ids do.
func (id segmentID) name() string { return fmt.Sprintf("%s.%016d", baseName, id) }

func (id segmentID) path(dir string) string { return filepath.Join(dir, id.name()) }

// listSegments returns the oldest first, and none if there is no folder.
func listSegments(dir string) ([]segmentID, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var ids []segmentID
	for _, entry := range entries {
		number, _ := strconv.ParseInt(strings.TrimPrefix(entry.Name(), baseName+"."), 10, 64)
		id := segmentID(number)
		if id > 0 && id.name() == entry.Name() && entry.Type().IsRegular() {
			ids = append(ids, id)
		}
	}
	return ids, err
}

// readMaxAge returns the age limit that the daemon last had, or zero if that is not known.
func readMaxAge(dir string) time.Duration {
	text, _ := os.ReadFile(filepath.Join(dir, maxAgeName))
	value, isWhole := strings.CutSuffix(string(text), "\n")
	maxAge, err := time.ParseDuration(value)
	if err != nil || !isWhole {
		return 0
	}
	return maxAge
}

// writeMaxAge writes nothing if the file is right already.
func writeMaxAge(dir string, maxAge time.Duration) error {
	if readMaxAge(dir) == maxAge {
		return nil
	}
	return os.WriteFile(filepath.Join(dir, maxAgeName), []byte(maxAge.String()+"\n"), 0o600)
}
