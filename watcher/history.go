package watcher

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/charset"
)

// With start = "end", what a file holds when its path is first followed is
// history. That is decided by the path, and not by the source that has it. So
// renaming, splitting or reordering sources neither loses nor repeats a line.

const globPrefix = "glob/"

// A globRecord says since when a glob, less its excludes, is followed.
type globRecord struct {
	glob string
	// Exclude is nil in state that does not record it.
	Exclude []string `json:"exclude"`
	Since   int64    `json:"since"`          // in Unix nanoseconds
	Gone    int64    `json:"gone,omitempty"` // the Unix second in which it left the config
	first   bool     // no survey has ended since
}

func (r *globRecord) key() string {
	return globPrefix + strings.Join(append([]string{r.glob}, r.Exclude...), "\x00")
}

func (r *globRecord) covers(path string) bool {
	matches := func(glob string) bool { return doublestar.MatchUnvalidated(glob, path) }
	return matches(r.glob) && !slices.ContainsFunc(r.Exclude, matches)
}

// globRecords are by their checkpoint's key.
type globRecords map[string]*globRecord

func (records globRecords) restore(key string, value []byte) {
	record := new(globRecord)
	if json.Unmarshal(value, record) == nil {
		record.glob, _, _ = strings.Cut(strings.TrimPrefix(key, globPrefix), "\x00")
		records[key] = record
	}
}

// update keeps the records in step with the config, and returns the changes.
func (records globRecords) update(sources []configs.Source, now time.Time, keep time.Duration) (changes []Checkpoint) {
	store := func(record *globRecord) {
		records[record.key()] = record
		value, _ := json.Marshal(record) // Plain values cannot fail.
		changes = append(changes, Checkpoint{Key: record.key(), Value: value})
	}
	remove := func(key string) {
		delete(records, key)
		changes = append(changes, Checkpoint{Key: key})
	}
	configured := map[string]bool{}
	for _, source := range sources {
		for _, glob := range source.Paths {
			record := &globRecord{glob: glob, Exclude: append([]string{}, source.Exclude...), Since: now.UnixNano(), first: true}
			slices.Sort(record.Exclude)
			configured[record.key()] = true
			earlier := records[record.key()]
			if bare := records[globPrefix+glob]; bare != nil && bare.Exclude == nil {
				earlier = bare // Today's excludes are the best guess at what its own were.
				remove(globPrefix + glob)
			} else if earlier != nil && earlier.Gone == 0 {
				continue
			}
			if earlier != nil {
				record.Since, record.first = earlier.Since, false
			}
			store(record)
		}
	}
	for key, record := range records {
		switch {
		case configured[key]:
		case record.Gone == 0:
			record.Gone = now.Unix()
			store(record)
		case now.Sub(time.Unix(record.Gone, 0)) > keep:
			remove(key)
		}
	}
	return changes
}

// followedSince returns since when a path is followed, and whether that is since this survey.
func (records globRecords) followedSince(path string) (since int64, first bool) {
	since, first = time.Now().UnixNano(), true
	for _, record := range records {
		if record.covers(path) {
			since, first = min(since, record.Since), first && record.first
		}
	}
	return since, first
}

// skipToEnd leaves out all that the file holds now.
func (s *stream) skipToEnd() {
	end := s.Size
	if s.content != nil && s.content.archive == nil {
		end = dataEnd(s.content.file, end)
		if end < s.Size && s.endsInHalfCharacter(readSome(s.content, max(0, end-fingerprintSize), int(min(end, fingerprintSize))), end) {
			end++
		}
	}
	s.skipTo(end)
	s.Skipped = end > 0 && !s.Archive
}

// rewind goes back to the start of a record that history ended in the middle of,
// once more of it has been written. Its second half alone could miss a pattern,
// escape an unless, or show a secret without the word that marks it.
func (s *stream) rewind() {
	next := bytes.TrimLeft(readSome(s.content, s.Offset, 2), "\x00")
	if len(next) == 0 {
		return
	}
	s.Skipped = false
	scratch := newFramer(framingOf(s.cover.sources[0]), new(Origin), 0, nil)
	if (next[0] == '\n' || next[0] == '\r') && !scratch.wrapped() {
		return // The line had all of its text, and is history.
	}
	if start := s.unfinishedBefore(s.Offset, scratch.framing); start < s.Offset {
		s.Offset, s.Replay, s.framer = start, s.Offset, nil
	}
}

// unfinishedBefore returns where the first record starts that has no end before an offset.
func (s *stream) unfinishedBefore(end int64, settings framing) int64 {
	const maxWindow = 64 << 20
	head := readSome(s.content, 0, int(min(end, charset.SniffSize)))
	for window := int64(BufferSize); ; window *= 4 {
		from := max(0, end-window) &^ 1 // UTF-16 has its characters at even offsets.
		scratch := newFramer(settings, new(Origin), from, head)
		scratch.feed(s.content, end, func() { scratch.take() })
		scratch.frame(bytes.Clone(scratch.carry), true)
		scratch.endLanes(false)
		// Near the window's start, the record may have begun before it.
		if start := scratch.resumeAt(); from == 0 || start > from+window/2 || window >= maxWindow {
			return start
		}
	}
}
