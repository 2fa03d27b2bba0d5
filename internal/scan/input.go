package scan

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/watcher"
)

// StdinPath stands for standard input.
const StdinPath = "-"

// An Input is something to read, or the reason why it cannot be read.
type Input struct {
	watcher.File
	// Size is 0 for anything but a regular file.
	Size int64
	// Modified is zero for anything but a regular file.
	Modified time.Time
	Err      error
}

// WrittenBy returns a time by which all of the input was written. It shows the
// year of stamps that have none.
func (in *Input) WrittenBy(now time.Time) time.Time {
	// An archiver that keeps no times, or a build that fixes them, leaves an early one.
	const firstRealYear = 1990
	if in.Modified.Year() < firstRealYear || in.Modified.After(now) {
		return now
	}
	return in.Modified
}

// ReportUnreadable says on w why the input could not be read to its end.
func (in *Input) ReportUnreadable(w io.Writer, err error) {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // The message has the path already.
	}
	_, _ = fmt.Fprintf(w, "logkarp: %s: %v\n", plaintext.AppendVisible(nil, in.Path), err)
}

// FromPaths returns the files that paths name, or hold if they are folders, and
// whether there was a folder. It leaves out output, which would grow for ever.
func FromPaths(paths []string, source configs.Source, output io.Writer) (inputs []Input, folders bool) {
	list := inputList{source: source}
	if f, ok := output.(*os.File); ok {
		list.output, _ = f.Stat()
	}
	for _, path := range paths {
		info, err := os.Stat(path)
		switch {
		case path == StdinPath:
			list.add(path, nil, nil)
		case err != nil || !info.IsDir():
			list.add(path, info, err)
		default:
			folders = true
			list.addFolder(path)
		}
	}
	return list.inputs, folders
}

// An inputList gathers the inputs of one source.
type inputList struct {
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

// addFolder adds the regular files under a folder. Links within it are followed
// only to files, which cannot loop.
func (l *inputList) addFolder(folder string) {
	// With the slash, a folder that is itself a link is entered.
	_ = filepath.WalkDir(folder+"/", func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			l.add(path, nil, err)
		} else if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			l.add(path, info, nil)
		}
		return nil
	})
}

// FromSources returns the files of a config's file sources, and its standard input.
// It leaves out outputFiles, and the file that standard output leads to.
func FromSources(sources []configs.Source, outputFiles []string, withRotations bool) (inputs []Input) {
	find := watcher.Find
	if withRotations {
		find = watcher.FindWithRotations
	}
	files, errs := find(sources, append(outputFiles, "/dev/fd/1"))
	for _, file := range files {
		in := Input{File: file}
		if info, err := os.Stat(file.Path); err == nil {
			in.Size = info.Size()
			in.Modified = info.ModTime()
		}
		inputs = append(inputs, in)
	}
	for path, err := range errs {
		inputs = append(inputs, Input{File: watcher.File{Path: path}, Err: err})
	}
	for _, s := range sources {
		if s.Type == configs.TypeStdin {
			inputs = append(inputs, Input{File: watcher.File{Path: StdinPath, Sources: []configs.Source{s}}})
		}
	}
	return inputs
}
