package discovery

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/record"
)

// With start = "end", what a file holds when its path is first followed is
// history. That is decided by the path, and not by the source that has it. So
// renaming, splitting or reordering sources neither loses nor repeats a line.

// globPrefix starts the key of each stored globRecord.
const globPrefix = "glob/"

// A globRecord says since when a glob, less its excludes, is followed.
type globRecord struct {
	glob string
	// Exclude is nil in state that does not record it.
	Exclude []string `json:"exclude"`
	// Since is in Unix nanoseconds.
	Since int64 `json:"since"`
	// Gone is the Unix second in which the glob left the config.
	Gone int64 `json:"gone,omitempty"`
	// isNew is set until the end of the first survey with this glob.
	isNew bool
}

func (r *globRecord) key() string {
	return globPrefix + strings.Join(append([]string{r.glob}, r.Exclude...), "\x00")
}

func (r *globRecord) covers(path string) bool {
	return doublestar.MatchUnvalidated(r.glob, path) && !slices.ContainsFunc(r.Exclude, matching(path))
}

// A History knows since when each path is followed. It has the records by their stored keys.
type History map[string]*globRecord

// RestoreHistory returns what earlier runs have stored.
func RestoreHistory(host *feed.Host) History {
	records := History{}
	for key, value := range host.Take(globPrefix) {
		entry := new(globRecord)
		if json.Unmarshal(value, entry) == nil {
			entry.glob, _, _ = strings.Cut(strings.TrimPrefix(key, globPrefix), "\x00")
			records[key] = entry
		}
	}
	return records
}

// Update keeps the records in step with the config, and returns the changes.
// The record of a glob that has left the config is kept for a while.
func (records History) Update(sources []configs.Source, now time.Time, keep time.Duration) (changes []record.Checkpoint) {
	store := func(entry *globRecord) {
		records[entry.key()] = entry
		value, _ := json.Marshal(entry) // Plain values cannot fail.
		changes = append(changes, record.Checkpoint{Key: entry.key(), Value: value})
	}
	remove := func(key string) {
		delete(records, key)
		changes = append(changes, record.Checkpoint{Key: key})
	}
	wasFollowed := map[string]bool{}
	for _, entry := range records {
		if entry.Gone == 0 {
			wasFollowed[entry.glob] = true
		}
	}
	configured := map[string]bool{}
	for _, source := range sources {
		for _, glob := range source.Paths {
			entry := &globRecord{glob: glob, Exclude: append([]string{}, source.Exclude...), Since: now.UnixNano(), isNew: true}
			slices.Sort(entry.Exclude)
			configured[entry.key()] = true
			earlier := records[entry.key()]
			if bare := records[globPrefix+glob]; bare != nil && bare.Exclude == nil {
				earlier = bare // Today's excludes are the best guess at what it had.
				remove(globPrefix + glob)
			} else if earlier != nil && earlier.Gone == 0 {
				continue
			}
			// What only the excludes have hidden since is history.
			if earlier != nil && (earlier.Gone == 0 || !wasFollowed[glob]) {
				entry.Since = earlier.Since
				entry.isNew = false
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

// FollowedSince returns since when a path is followed, in Unix nanoseconds, and
// whether that is since the present survey.
func (records History) FollowedSince(path string) (since int64, isNew bool) {
	since = time.Now().UnixNano()
	isNew = true
	for _, entry := range records {
		if entry.covers(path) {
			since = min(since, entry.Since)
			isNew = isNew && entry.isNew
		}
	}
	return since, isNew
}

// EndSurvey notes that all globs have been surveyed. It reports whether any was new.
func (records History) EndSurvey() (anyWasNew bool) {
	for _, entry := range records {
		anyWasNew = anyWasNew || entry.isNew
		entry.isNew = false
	}
	return anyWasNew
}
