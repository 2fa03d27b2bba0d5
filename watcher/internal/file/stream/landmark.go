package stream

import (
	"io"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// A log can lose its end and keep its start: to a power cut, or to an editor.
// What is written next then stands where other lines were, so the file is a new
// stream. Landmarks show how much of its start was read as the old one.

const (
	// Landmarks stand about 1, 2, 4, … KiB before the position.
	nearestLandmark, farthestLandmark = 1 << 10, 64 << 20
	landmarksEvery                    = time.Second
)

// A Landmark is the sum of the bytes before an offset.
type Landmark struct {
	At  int64  `json:"at"`
	Sum string `json:"sum"`
}

// moveLandmarks follows the position, now and then, once a backlog has been read.
func (s *Stream) moveLandmarks(now time.Time) {
	if s.Final || s.HasUnread() || now.Sub(s.landmarksAt) < landmarksEvery {
		return
	}
	s.landmarksAt = now
	var moved []Landmark
	for step := int64(nearestLandmark); step <= farthestLandmark; step *= 2 {
		// At round offsets, most of them stay where they are.
		at := (s.Read/step - 1) * step
		if at < content.FingerprintSize {
			break
		}
		if i := slices.IndexFunc(s.Landmarks, func(l Landmark) bool { return l.At == at }); i >= 0 {
			moved = append(moved, s.Landmarks[i])
		} else if tail, err := content.ReadTail(s.Content, at); err == nil && len(zeros.Trim(tail)) > 0 {
			moved = append(moved, Landmark{At: at, Sum: content.Sum(tail)})
		}
	}
	s.Landmarks = moved
}

// IsIn reports whether r has the landmark's bytes in their place.
func (l Landmark) IsIn(r io.ReaderAt) bool {
	tail, err := content.ReadTail(r, l.At)
	return err == nil && content.Sum(tail) == l.Sum
}
