package configs

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/lists"
	"github.com/logkarp/logkarp/internal/textfile"
)

// The first two limits are on all of a config's patterns, and the last is on one file.
const (
	maxPatterns     = lists.MaxEntries
	maxPatternBytes = 2 << 30
	maxListSize     = maxPatternBytes + 2*maxPatterns
)

// readLists fills r.Lists and r.ListInfo from the rule's pattern_files.
func (l *loader) readLists(r *Rule, t table) {
	for i, path := range r.PatternFiles {
		if isURL(path) {
			t.failItem("pattern_files", i, "pattern_files: a URL belongs in pattern_urls")
			continue
		}
		list, err := l.readList(t, "pattern_files", lists.Options{Name: path, Match: r.Match, Column: r.ListColumn})
		if err != nil {
			t.failItem("pattern_files", i, "pattern list %v", err)
			continue
		}
		if len(list.Entries) == 0 {
			t.warn("pattern_files", "the list %s holds no patterns", path)
		}
		r.Lists = append(r.Lists, list.Entries)
		r.ListInfo = append(r.ListInfo, list.Info)
	}
}

// readExceptions fills r.Exceptions from the rule's unless_files.
func (l *loader) readExceptions(r *Rule, t table) {
	for i, path := range r.UnlessFiles {
		if isURL(path) {
			t.failItem("unless_files", i, "unless_files takes only files, and no URLs")
			continue
		}
		opts := lists.Options{Name: path, Match: r.Match, Column: r.ListColumn, ColumnIsOptional: true}
		list, err := l.readList(t, "unless_files", opts)
		if err != nil {
			t.failItem("unless_files", i, "unless_files: %v", err)
			continue
		}
		r.Exceptions = append(r.Exceptions, list.Entries)
	}
}

// isURL reports whether a path was written as a URL, which is a secret. Cleaning
// the path may have taken one of its slashes.
func isURL(path string) bool {
	return strings.Contains(path, "https:/") || strings.Contains(path, "http:/")
}

// readList returns the list in the file opts.Name. One that several rules read
// in the same way is read once, and only the first of them gets its warnings.
func (l *loader) readList(t table, key string, opts lists.Options) (*lists.List, error) {
	opts.Limit = maxListSize
	if list, ok := l.lists[opts]; ok {
		return list, nil
	}
	if l.isDrainedPipe(opts.Name) {
		return nil, textfile.Problem(opts.Name, errors.New("a pipe cannot be read a second time, in another way: save it as a file"))
	}
	l.cfg.Inputs.note(opts.Name)
	f, err := os.Open(opts.Name)
	if err != nil {
		return nil, textfile.Problem(opts.Name, err)
	}
	defer f.Close()
	list, err := lists.Read(f, opts)
	if err != nil {
		return nil, err
	}
	list.Info.Name = filepath.Base(opts.Name)
	for _, warning := range list.Warnings {
		t.warn(key, "%v", warning)
	}
	l.lists[opts] = list
	return list, nil
}

// isDrainedPipe reports whether path is a pipe that has been read as a list already.
func (l *loader) isDrainedPipe(path string) bool {
	for opts := range l.lists {
		if opts.Name == path {
			info, err := os.Stat(path)
			return err == nil && info.Mode()&os.ModeNamedPipe != 0
		}
	}
	return false
}

// countPatterns adds a rule's patterns to the totals, and refuses the rule that
// takes those over a limit.
func (l *loader) countPatterns(r *Rule, t table) {
	wasWithin := l.patterns <= maxPatterns && l.patternBytes <= maxPatternBytes
	for _, list := range slices.Concat([][]string{r.Patterns, r.Require, r.Unless}, r.Lists, r.Exceptions) {
		l.patterns += int64(len(list))
		for _, pattern := range list {
			l.patternBytes += int64(len(pattern))
		}
	}
	if wasWithin && (l.patterns > maxPatterns || l.patternBytes > maxPatternBytes) {
		t.fail("", "this makes %d patterns of %d bytes in all, and the limits are 20 million and 2 GiB", l.patterns, l.patternBytes)
	}
}
