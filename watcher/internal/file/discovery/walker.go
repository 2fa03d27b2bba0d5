package discovery

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/watcher/internal/file/naming"
)

// maxDepth bounds **, which does not follow links but may meet a bind mount.
const maxDepth = 64

// A Walker finds the folders in which globs can match, and reads each once.
type Walker struct {
	// Errors has the paths that could not be looked at.
	Errors map[string]error
	// entries has every folder that was read.
	entries map[string][]fs.DirEntry
	// awaited has the folders in which a missing one would appear.
	awaited map[string]bool
}

// NewWalker returns a walker that has read nothing yet.
func NewWalker() *Walker {
	return &Walker{entries: map[string][]fs.DirEntry{}, awaited: map[string]bool{}, Errors: map[string]error{}}
}

// List returns the entries of a folder, sorted by name.
func (w *Walker) List(folder string) []fs.DirEntry {
	entries, ok := w.entries[folder]
	if ok {
		return entries
	}
	entries, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil
	} else if err != nil {
		w.Errors[folder] = err
	}
	w.entries[folder] = entries
	return entries
}

// Folders returns the folders that may hold matches of an absolute glob.
func (w *Walker) Folders(glob string) []string {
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
			for _, entry := range w.List(folder) {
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
func (w *Walker) lookUp(folder, name string) {
	w.List(folder)
	if w.Errors[folder] == nil || hasMeta(name) {
		return
	}
	if info, err := os.Lstat(filepath.Join(folder, name)); err == nil {
		w.entries[folder] = append(w.entries[folder], fs.FileInfoToDirEntry(info))
	}
}

// Visited returns the real names of the folders whose changes could alter what was found.
func (w *Walker) Visited() map[string]bool {
	folders := map[string]bool{}
	for folder := range w.awaited {
		folders[Resolve(folder)] = true
	}
	for folder := range w.entries {
		folders[Resolve(folder)] = true
	}
	return folders
}

// IsHidden reports whether an error, such as a lack of rights, keeps a path out
// of sight. Nothing is then known of it, not even that it is gone.
func (w *Walker) IsHidden(path string) bool {
	for ; len(w.Errors) > 0; path = filepath.Dir(path) {
		if w.Errors[path] != nil {
			return true
		}
		if path == "/" || path == "." {
			break
		}
	}
	return false
}

// Resolve follows the links in a path. A path that is missing, or is like
// /dev/fd/63, stays as it is.
func Resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// GlobOfFiles takes the name of a folder for all files in it.
func GlobOfFiles(glob string) string {
	if info, err := os.Stat(glob); err == nil && info.IsDir() {
		return naming.Join(glob, "*")
	}
	return glob
}

// tree appends a folder, and all folders under it.
func (w *Walker) tree(found []string, folder string, depth int) []string {
	found = append(found, folder)
	for _, entry := range w.List(folder) {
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
				segments = append(segments, glob[start:i])
				start = i + 1
			}
		}
	}
	return append(segments, glob[start:])
}
