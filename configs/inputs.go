package configs

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/bmatcuk/doublestar/v4"
)

// Inputs remembers the files that a config was loaded from, as they were then.
type Inputs struct {
	// files holds the stamp of each path.
	files map[string]string
	// globs holds the matches of each include.
	globs map[string][]string
}

func newInputs() Inputs { return Inputs{files: map[string]string{}, globs: map[string][]string{}} }

// note records a file's state. It is called before the file is read, so that no later change goes unseen.
func (in Inputs) note(path string) {
	if _, ok := in.files[path]; !ok {
		in.files[path] = fileStamp(path)
	}
}

// fileStamp sums up a file's state. It follows links, so it changes with a write,
// a rename or a link swap.
func fileStamp(path string) string {
	info, err := os.Stat(path)
	if err != nil {
		return "missing"
	}
	if !info.Mode().IsRegular() {
		return "special" // A pipe cannot be read a second time.
	}
	stamp := fmt.Sprint(info.Size(), info.ModTime().UnixNano(), info.Mode())
	if st, ok := info.Sys().(*syscall.Stat_t); ok {
		stamp += fmt.Sprint(" ", st.Ino, st.Uid, st.Gid)
	}
	return stamp
}

// includedFiles returns the files that an include names, in order. Like a shell, it
// passes over dot files, which is what editors leave beside a file.
func includedFiles(glob string) []string {
	matches, _ := doublestar.FilepathGlob(glob, doublestar.WithFilesOnly(), doublestar.WithNoHidden())
	slices.Sort(matches)
	return matches
}

func isInEmptyFolder(glob string) bool {
	folder, _ := doublestar.SplitPattern(glob)
	entries, err := os.ReadDir(folder)
	return err == nil && !slices.ContainsFunc(entries, func(e os.DirEntry) bool { return !strings.HasPrefix(e.Name(), ".") })
}

// Now returns the same inputs as they are at this moment.
func (in Inputs) Now() Inputs {
	now := newInputs()
	for path := range in.files {
		now.note(path)
	}
	for glob := range in.globs {
		now.globs[glob] = includedFiles(glob)
		for _, path := range now.globs[glob] {
			now.note(path)
		}
	}
	return now
}

// Equal reports whether both saw the same files in the same state.
func (in Inputs) Equal(other Inputs) bool {
	return maps.Equal(in.files, other.files) && maps.EqualFunc(in.globs, other.globs, slices.Equal)
}

// Files returns the paths of the inputs.
func (in Inputs) Files() []string { return slices.Sorted(maps.Keys(in.files)) }

// Folders returns the folders in which a change to the inputs would show.
func (in Inputs) Folders() []string {
	var folders []string
	for path := range in.files {
		folders = append(folders, filepath.Dir(path))
		if target, err := filepath.EvalSymlinks(path); err == nil {
			folders = append(folders, filepath.Dir(target))
		}
	}
	for glob := range in.globs {
		base, _ := doublestar.SplitPattern(glob)
		folders = append(folders, base)
	}
	slices.Sort(folders)
	return slices.Compact(folders)
}
