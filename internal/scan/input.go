package scan

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher"
)

// StdinPath stands for standard input.
const StdinPath = "-"

// An Input is something to read, or the reason why it cannot be.
type Input struct {
	watcher.File
	Size int64
	Err  error
}

// FromPaths returns the files that paths name, or hold if they are folders, and
// whether there was a folder. It leaves out output, which would grow for ever.
func FromPaths(paths []string, source configs.Source, output io.Writer) (inputs []Input, folders bool) {
	var own fs.FileInfo
	if f, ok := output.(*os.File); ok {
		own, _ = f.Stat()
	}
	add := func(path string, info fs.FileInfo, err error) {
		in := Input{File: watcher.File{Path: path, Sources: []configs.Source{source}}, Err: err}
		if info != nil && info.Mode().IsRegular() {
			if in.Size = info.Size(); own != nil && os.SameFile(own, info) {
				return
			}
		}
		inputs = append(inputs, in)
	}
	for _, path := range paths {
		info, err := os.Stat(path)
		switch {
		case path == StdinPath:
			add(path, nil, nil)
		case err != nil || !info.IsDir():
			add(path, info, err)
		default:
			folders = true
			// With the slash, a link to a folder is entered. Links within are
			// followed only to files, which cannot loop.
			_ = filepath.WalkDir(path+"/", func(path string, _ fs.DirEntry, err error) error {
				if err != nil {
					add(path, nil, err)
				} else if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
					add(path, info, nil)
				}
				return nil
			})
		}
	}
	return inputs, folders
}

// FromSources returns the files of a config's file sources, and its standard input.
func FromSources(sources []configs.Source, own []string) (inputs []Input) {
	files, errs := watcher.Find(sources, append(own, "/dev/fd/1"))
	for _, file := range files {
		in := Input{File: file}
		if info, err := os.Stat(file.Path); err == nil {
			in.Size = info.Size()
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
