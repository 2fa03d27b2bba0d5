package file

import (
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// A log can lose its end and keep its start: to a power cut, or to an editor.
// What is written next then stands where other lines were, so the file is a new
// stream. Landmarks show how much of its start was read as the old one.

const (
	// Landmarks stand about 1, 2, 4, … KiB before the position.
	nearestLandmark, farthestLandmark = 1 << 10, 64 << 20
	// longestBanner is how much a program may write alike at the start of each log.
	longestBanner  = 16 << 10
	landmarksEvery = time.Second
)

// A landmark is the sum of the bytes before an offset.
type landmark struct {
	At  int64  `json:"at"`
	Sum string `json:"sum"`
}

// moveLandmarks follows the position, now and then, once a backlog has been read.
func (s *stream) moveLandmarks(now time.Time) {
	if s.Sealed || s.unread() || now.Sub(s.landmarksAt) < landmarksEvery {
		return
	}
	s.landmarksAt = now
	var moved []landmark
	for step := int64(nearestLandmark); step <= farthestLandmark; step *= 2 {
		// At round offsets, most of them stay where they are.
		at := (s.Read/step - 1) * step
		if at < fingerprintSize {
			break
		}
		if i := slices.IndexFunc(s.Landmarks, func(l landmark) bool { return l.At == at }); i >= 0 {
			moved = append(moved, s.Landmarks[i])
		} else if tail, err := readTail(s.content, at); err == nil && len(zeros.Trim(tail)) > 0 {
			moved = append(moved, landmark{At: at, Sum: sum(tail)})
		}
	}
	s.Landmarks = moved
}

// skipSurvivingStart leaves out what a new stream still has of the one that it replaced.
func (v *survey) skipSurvivingStart(s *stream) {
	old := v.replacedBy(s)
	if old == nil || !s.current() || s.Read > 0 || s.Archive || old.Read < fingerprintSize || v.reopen(s) != nil {
		return
	}
	if !old.hasHead(readat.Some(s.content, 0, fingerprintSize)) {
		return
	}
	// A file that has not been written to since can hold nothing new.
	if s.Modified <= old.Modified && dataEnd(s.content.file, s.Size) <= old.Offset {
		s.skipToEnd()
		old.unwatched, v.changed[s] = false, true
		return
	}
	if _, same, _ := old.check(s.content); same {
		return // It has been written anew with the same lines.
	}
	for _, l := range old.Landmarks {
		// No power cut goes unnoticed, so a watched log has more likely been started anew.
		if !old.unwatched && l.At < longestBanner {
			return
		}
		if tail, err := readTail(s.content, l.At); err == nil && l.At <= old.Offset && sum(tail) == l.Sum {
			s.skipTo(l.At)
			s.Skipped, v.changed[s] = true, true
			v.trace("a stream starts as the one it replaced", s)
			return
		}
	}
}
