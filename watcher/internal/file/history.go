package file

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/record"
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
	entry := new(globRecord)
	if json.Unmarshal(value, entry) == nil {
		entry.glob, _, _ = strings.Cut(strings.TrimPrefix(key, globPrefix), "\x00")
		records[key] = entry
	}
}

// update keeps the records in step with the config, and returns the changes.
func (records globRecords) update(sources []configs.Source, now time.Time, keep time.Duration) (changes []record.Checkpoint) {
	store := func(entry *globRecord) {
		records[entry.key()] = entry
		value, _ := json.Marshal(entry) // Plain values cannot fail.
		changes = append(changes, record.Checkpoint{Key: entry.key(), Value: value})
	}
	remove := func(key string) {
		delete(records, key)
		changes = append(changes, record.Checkpoint{Key: key})
	}
	configured := map[string]bool{}
	for _, source := range sources {
		for _, glob := range source.Paths {
			entry := &globRecord{glob: glob, Exclude: append([]string{}, source.Exclude...), Since: now.UnixNano(), first: true}
			slices.Sort(entry.Exclude)
			configured[entry.key()] = true
			earlier := records[entry.key()]
			if bare := records[globPrefix+glob]; bare != nil && bare.Exclude == nil {
				earlier = bare // Today's excludes are the best guess at what its own were.
				remove(globPrefix + glob)
			} else if earlier != nil && earlier.Gone == 0 {
				continue
			}
			if earlier != nil {
				entry.Since, entry.first = earlier.Since, false
			}
			store(entry)
		}
	}
	for key, entry := range records {
		switch {
		case configured[key]:
		case entry.Gone == 0:
			entry.Gone = now.Unix()
			store(entry)
		case now.Sub(time.Unix(entry.Gone, 0)) > keep:
			remove(key)
		}
	}
	return changes
}

// followedSince returns since when a path is followed, and whether that is since this survey.
func (records globRecords) followedSince(path string) (since int64, first bool) {
	since, first = time.Now().UnixNano(), true
	for _, entry := range records {
		if entry.covers(path) {
			since, first = min(since, entry.Since), first && entry.first
		}
	}
	return since, first
}

// skipToEnd leaves out all that the file holds now.
func (s *stream) skipToEnd() {
	end := s.Size
	if s.content != nil && s.content.archive == nil {
		end = dataEnd(s.content.file, end)
		if end < s.Size && s.endsInHalfCharacter(readat.Some(s.content, max(0, end-fingerprintSize), int(min(end, fingerprintSize))), end) {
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
	next := bytes.TrimLeft(readat.Some(s.content, s.Offset, 2), "\x00")
	if len(next) == 0 {
		return
	}
	s.Skipped = false
	settings := frame.SettingsOf(s.cover.sources[0])
	if (next[0] == '\n' || next[0] == '\r') && !settings.Wrapped() {
		return // The line had all of its text, and is history.
	}
	if start := s.unfinishedBefore(s.Offset, settings); start < s.Offset {
		s.Offset, s.Replay, s.framer = start, s.Offset, nil
	}
}

// unfinishedBefore returns where the first record starts that has no end before an offset.
func (s *stream) unfinishedBefore(end int64, settings frame.Settings) int64 {
	const maxWindow = 64 << 20
	head := readat.Some(s.content, 0, int(min(end, charset.SniffSize)))
	for window := int64(record.BufferSize); ; window *= 4 {
		from := max(0, end-window) &^ 1 // UTF-16 has its characters at even offsets.
		scratch := frame.New(settings, new(record.Origin), from, head)
		scratch.ReadUpTo(s.content, end, func() { scratch.Take() })
		scratch.EndCompleteRecords()
		// Near the window's start, the record may have begun before it.
		if start := scratch.ResumeAt(); from == 0 || start > from+window/2 || window >= maxWindow {
			return start
		}
	}
}
