package scan

import (
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher"
)

// A Walk turns the paths on the command line into inputs.
type Walk struct {
	Links Links
	// Files and Folders choose by name, as --include, --exclude and --exclude-dir do.
	Files, Folders NameFilter
	// Output is what the scan prints to. If that is a file, it is left out, or it would grow for ever.
	Output io.Writer
}

// Links says which symbolic links within a folder are followed.
type Links int

// These are the default, -r and -R.
const (
	LinksToFiles Links = iota
	NoLinks
	AllLinks
)

// WorkingFolder is a path that stands for ".", and adds nothing to the names of its files.
// No argument can hold it.
const WorkingFolder = "\x00"

// Inputs returns the files that paths name, or hold if they are folders, and whether there was a folder.
func (w Walk) Inputs(paths []string, source configs.Source) (inputs []Input, hasFolders bool) {
	list := inputList{Walk: w, source: source}
	if f, ok := w.Output.(*os.File); ok {
		list.output, _ = f.Stat()
	}
	for _, path := range paths {
		info, err := os.Stat(orDot(path))
		switch {
		case path == StdinPath:
			list.add(path, nil, nil)
		case err != nil:
			list.add(path, nil, err)
		case info.IsDir():
			hasFolders = true
			if path == WorkingFolder || w.Folders.AdmitsPath(path) {
				list.addFolder(path, []fs.FileInfo{info})
			}
		case w.Files.AdmitsPath(path):
			list.add(path, info, nil)
		}
	}
	return list.inputs, hasFolders
}

func orDot(path string) string {
	if path == WorkingFolder {
		return "."
	}
	return path
}

// An inputList gathers the inputs of one source.
type inputList struct {
	Walk
	source configs.Source
	// output is the file that the scan prints to, or nil.
	output fs.FileInfo
	inputs []Input
}

func (l *inputList) add(path string, info fs.FileInfo, err error) {
	in := Input{File: watcher.File{Path: path, Sources: []configs.Source{l.source}}, Err: err}
	if info != nil && info.Mode().IsRegular() {
		if l.output != nil && os.SameFile(l.output, info) {
			return
		}
		in.Size = info.Size()
		in.Modified = info.ModTime()
	}
	l.inputs = append(l.inputs, in)
}

// addFolder adds the regular files under a folder, by name. entered holds that
// folder and those above it, by which a loop of links is noticed.
func (l *inputList) addFolder(folder string, entered []fs.FileInfo) {
	entries, err := os.ReadDir(orDot(folder))
	if err != nil {
		l.add(orDot(folder), nil, err)
	}
	prefix := ""
	if folder != WorkingFolder {
		prefix = strings.TrimRight(folder, "/") + "/"
	}
	for _, entry := range entries {
		path := prefix + entry.Name()
		if path == StdinPath {
			path = "./" + path
		}
		isLink := entry.Type() == fs.ModeSymlink
		if isLink && l.Links == NoLinks {
			continue
		}
		info, err := os.Stat(path)
		switch {
		case err == nil && info.IsDir():
			loops := slices.ContainsFunc(entered, func(above fs.FileInfo) bool { return os.SameFile(above, info) })
			if !loops && (!isLink || l.Links == AllLinks) && l.Folders.admits(entry.Name()) {
				l.addFolder(path, append(slices.Clip(entered), info))
			}
		case !l.Files.admits(entry.Name()):
		case err == nil && info.Mode().IsRegular():
			l.add(path, info, nil)
		case os.IsPermission(err), err != nil && l.Links == AllLinks:
			l.add(path, nil, err)
		}
	}
}

// A NameFilter is the globs of --include and --exclude, in their order.
type NameFilter []NameGlob

// A NameGlob admits the names that it matches, or shuts them out.
type NameGlob struct {
	// written is the glob as it was given, and spelled is what doublestar takes for that.
	written, spelled string
	includes         bool
}

// NewNameGlob takes a glob of --include, or else one that shuts names out.
func NewNameGlob(glob string, includes bool) NameGlob {
	classes := strings.NewReplacer("[:digit:]", "0-9", "[:alpha:]", "A-Za-z", "[:alnum:]", "0-9A-Za-z", "[:lower:]", "a-z", "[:upper:]", "A-Z")
	return NameGlob{written: glob, spelled: hideSlashes(classes.Replace(glob)), includes: includes}
}

// hideSlashes makes a slash a character like any other, as it is in grep's globs.
func hideSlashes(text string) string { return strings.ReplaceAll(text, "/", "\x00") }

// AdmitsPath decides on a path that was given. A glob may match all of it, or its end after any slash.
func (f NameFilter) AdmitsPath(path string) bool {
	ends := []string{path}
	for i := range len(path) {
		if path[i] == '/' {
			ends = append(ends, path[i+1:])
		}
	}
	return f.admits(ends...)
}

// admits lets the last glob that matches one of a file's names decide. If none
// does, the file is admitted unless the first glob is an include.
func (f NameFilter) admits(names ...string) bool {
	for _, g := range slices.Backward(f) {
		if slices.ContainsFunc(names, g.matches) {
			return g.includes
		}
	}
	return len(f) == 0 || !f[0].includes
}

func (g NameGlob) matches(name string) bool {
	matched, _ := doublestar.Match(g.spelled, hideSlashes(name))
	return matched || g.written == name
}
