package file

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/configs"
)

// maxDepth bounds **, which does not follow links but may meet a bind mount.
const maxDepth = 64

// A walker finds the folders in which globs can match, and reads each once.
type walker struct {
	entries map[string][]fs.DirEntry // of every folder that was read
	awaited map[string]bool          // folders in which a missing one would appear
	errs    map[string]error
}

func newWalker() *walker {
	return &walker{entries: map[string][]fs.DirEntry{}, awaited: map[string]bool{}, errs: map[string]error{}}
}

func (w *walker) list(folder string) []fs.DirEntry {
	entries, ok := w.entries[folder]
	if ok {
		return entries
	}
	entries, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil
	} else if err != nil {
		w.errs[folder] = err
	}
	w.entries[folder] = entries
	return entries
}

// folders returns those that may hold matches of an absolute glob.
func (w *walker) folders(glob string) []string {
	var found []string
	var descend func(folder string, segments []string)
	descend = func(folder string, segments []string) {
		switch segment := segments[0]; {
		case strings.Contains(segment, "**") || strings.Contains(segment, "/"):
			found = w.tree(found, folder, maxDepth)
		case len(segments) == 1:
			found = append(found, folder)
			w.lookUp(folder, segment)
		case !hasMeta(segment):
			child := filepath.Join(folder, segment)
			if _, err := os.Stat(child); errors.Is(err, fs.ErrNotExist) {
				w.awaited[folder] = true
			} else {
				descend(child, segments[1:])
			}
		default:
			for _, entry := range w.list(folder) {
				if !entry.Type().IsRegular() && doublestar.MatchUnvalidated(segment, entry.Name()) {
					descend(filepath.Join(folder, entry.Name()), segments[1:])
				}
			}
		}
	}
	descend("/", splitGlob(strings.TrimPrefix(glob, "/")))
	return found
}

// lookUp finds a file by name in a folder that may be entered but not listed.
func (w *walker) lookUp(folder, name string) {
	if w.list(folder); w.errs[folder] != nil && !hasMeta(name) {
		if info, err := os.Lstat(filepath.Join(folder, name)); err == nil {
			w.entries[folder] = append(w.entries[folder], fs.FileInfoToDirEntry(info))
		}
	}
}

func (w *walker) tree(found []string, folder string, depth int) []string {
	found = append(found, folder)
	for _, entry := range w.list(folder) {
		if entry.IsDir() && depth > 0 {
			found = w.tree(found, filepath.Join(folder, entry.Name()), depth-1)
		}
	}
	return found
}

func hasMeta(segment string) bool { return strings.ContainsAny(segment, `*?[{\`) }

// splitGlob cuts at the slashes that are not within braces.
func splitGlob(glob string) []string {
	var segments []string
	start, depth := 0, 0
	for i := 0; i < len(glob); i++ {
		switch glob[i] {
		case '\\':
			i++
		case '{':
			depth++
		case '}':
			depth--
		case '/':
			if depth <= 0 {
				segments, start = append(segments, glob[start:i]), i+1
			}
		}
	}
	return append(segments, glob[start:])
}

// covers returns the first glob of a source that takes path.
func covers(s *configs.Source, path string) (glob string, ok bool) {
	matches := func(glob string) bool { return doublestar.MatchUnvalidated(glob, path) }
	if i := slices.IndexFunc(s.Paths, matches); i >= 0 && !slices.ContainsFunc(s.Exclude, matches) {
		return s.Paths[i], true
	}
	return "", false
}

// A Covered is a path, with the sources that cover it.
type Covered struct {
	Path    string
	Sources []configs.Source
}

// Find returns the regular files that sources cover, in order, and an error
// for each path that could not be read. Like a [Follower], it leaves out own
// files and their rotations.
func Find(sources []configs.Source, own []string) ([]Covered, map[string]error) {
	d := newDiscovery(sources, &ownFiles{paths: own})
	l := d.list(func(string) string { return "" }, nil)
	var files []Covered
	for _, f := range l.files {
		if f.followed {
			files = append(files, Covered{Path: f.path, Sources: f.cover.sources})
		}
	}
	slices.SortFunc(files, func(a, b Covered) int { return strings.Compare(a.Path, b.Path) })
	return files, l.errs
}
