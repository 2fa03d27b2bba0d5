package watcher

import (
	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/file"
)

// A File is a path, with the sources that cover it.
type File struct {
	Path    string
	Sources []configs.Source
}

// Find returns the regular files that sources cover, in order, and an error for
// each path that could not be read. Like a [Watcher], it leaves out outputFiles
// and their rotations.
func Find(sources []configs.Source, outputFiles []string) ([]File, map[string]error) {
	covered, errs := file.Find(sources, outputFiles)
	var files []File
	for _, f := range covered {
		files = append(files, File(f))
	}
	return files, errs
}
