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
	files map[string]string   // a stamp for each path
	globs map[string][]string // the matches of each include
}

func newInputs() Inputs { return Inputs{files: map[string]string{}, globs: map[string][]string{}} }

// note is called before a file is read, so that no later change goes unseen.
func (in Inputs) note(path string) {
	if _, ok := in.files[path]; !ok {
		in.files[path] = stamp(path)
	}
}

// stamp follows links, so it changes with a write, a rename or a link swap.
func stamp(path string) string {
	info, err := os.Stat(path)
	if err != nil {
		return "missing"
	}
	if !info.Mode().IsRegular() {
		return "special" // a pipe cannot be read a second time
	}
	stamp := fmt.Sprint(info.Size(), info.ModTime().UnixNano(), info.Mode())
	if st, ok := info.Sys().(*syscall.Stat_t); ok {
		stamp += fmt.Sprint(" ", st.Ino, st.Uid, st.Gid)
	}
	return stamp
}

// includes returns the files that an include names, in order. Like a shell, it
// passes over dot files, which is what editors leave beside a file.
func includes(glob string) []string {
	matches, _ := doublestar.FilepathGlob(glob, doublestar.WithFilesOnly(), doublestar.WithNoHidden())
	slices.Sort(matches)
	return matches
}

// Now returns the same inputs as they are at this moment.
func (in Inputs) Now() Inputs {
	now := newInputs()
	for path := range in.files {
		now.note(path)
	}
	for glob := range in.globs {
		now.globs[glob] = includes(glob)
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

// EscapeGlob returns the glob that matches exactly path.
func EscapeGlob(path string) string {
	return strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`, `]`, `\]`, `{`, `\{`, `}`, `\}`).Replace(path)
}
