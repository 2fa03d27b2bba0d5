package scan

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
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
