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
	return filesOf(covered), errs
}

// FindWithRotations is like [Find], and also returns the files' earlier generations.
func FindWithRotations(sources []configs.Source, outputFiles []string) ([]File, map[string]error) {
	covered, errs := file.FindWithRotations(sources, outputFiles)
	return filesOf(covered), errs
}

func filesOf(covered []file.Covered) (files []File) {
	for _, f := range covered {
		files = append(files, File(f))
	}
	return files
}
