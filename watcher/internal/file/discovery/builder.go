package discovery

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/logkarp/logkarp/watcher/internal/file/naming"
)

// A builder makes one listing. It adds what the globs match, then the rotations
// with the usual names, and then those that fit a learned scheme.
type builder struct {
	Listing
	lister *Lister
	pathOf func(log string) string
	// matches has the files that globs match, by name.
	matches map[string]*File
	// rotations has the rotations that no glob matches, by name.
	rotations map[string]*File
	// folders has the real folders in which to look for rotations, each with the
	// path that the globs have for it.
	folders map[string]string
}

func newBuilder(lister *Lister, pathOf func(log string) string) *builder {
	return &builder{
		Listing:   Listing{Walker: NewWalker(), Incomplete: map[string]bool{}},
		lister:    lister,
		pathOf:    pathOf,
		matches:   map[string]*File{},
		rotations: map[string]*File{},
		folders:   map[string]string{},
	}
}

// addMatches adds the files that the globs match.
func (b *builder) addMatches() {
	done := map[string]bool{}
	for _, source := range b.lister.Sources {
		for _, glob := range source.Paths {
			for _, folder := range b.Folders(glob) {
				if !done[folder] {
					done[folder] = true
					b.addMatchesIn(folder)
				}
			}
		}
	}
}

func (b *builder) addMatchesIn(folder string) {
	realFolder := Resolve(folder)
	b.folders[realFolder] = folder
	for _, entry := range b.List(folder) {
		path := naming.Join(folder, entry.Name())
		cover := b.lister.Facts(path).Cover
		if cover == nil {
			continue
		}
		if log, ok := naming.RsyncTarget(entry.Name()); ok && b.pathOf(naming.Join(realFolder, log)) != "" {
			continue
		}
		name := path
		if entry.Type()&fs.ModeSymlink != 0 {
			name = Resolve(path)
			if _, ok := b.folders[filepath.Dir(name)]; !ok {
				b.folders[filepath.Dir(name)] = filepath.Dir(name)
			}
		} else if realFolder != folder {
			name = naming.Join(realFolder, entry.Name())
		}
		b.addMatch(&File{Name: name, Log: name, Path: path, Cover: cover, Followed: true}, entry)
	}
}

func (b *builder) addMatch(f *File, entry fs.DirEntry) {
	if first := b.matches[f.Name]; first != nil {
		first.Cover = first.Cover.with(f.Cover)
		return
	}
	if !b.stat(f, entry) {
		return
	}
	isNamedInFull := f.Path == f.Cover.glob
	switch {
	case f.Info.Mode().IsRegular():
		b.Files = append(b.Files, f)
		b.matches[f.Name] = f
	case f.Info.Mode()&fs.ModeNamedPipe != 0:
		b.Pipes = append(b.Pipes, f)
		b.matches[f.Name] = f
	case isNamedInFull && f.Info.IsDir():
		b.Errors[f.Path] = fmt.Errorf("%s is a folder: name its files, as in %[1]s/*.log", f.Path)
	case isNamedInFull:
		b.Errors[f.Path] = fmt.Errorf("%s is neither a regular file nor a named pipe", f.Path)
	}
}

// stat fills in a file's info, or notes why it cannot.
func (b *builder) stat(f *File, entry fs.DirEntry) bool {
	info, err := os.Stat(f.Name)
	switch {
	case err == nil:
		f.Info = info
		return true
	case !errors.Is(err, fs.ErrNotExist):
		b.Errors[f.Name] = err
	case entry.Type()&fs.ModeSymlink == 0:
		b.Incomplete[f.Log] = true
		for _, base := range naming.RotationOf(entry.Name()).Bases {
			b.Incomplete[naming.Join(filepath.Dir(f.Name), base)] = true
		}
	}
	return false
}
