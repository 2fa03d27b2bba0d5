package file

import (
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
)

// A Covered is a path, with the sources that cover it.
type Covered struct {
	Path    string
	Sources []configs.Source
}

// Find returns the regular files that sources cover, in order, and an error
// for each path that could not be read. Like a [Follower], it leaves out the
// output files and their rotations.
func Find(sources []configs.Source, outputFiles []string) ([]Covered, map[string]error) {
	outputs := &discovery.OutputFiles{Paths: outputFiles}
	defer outputs.Close()
	listing := discovery.NewLister(sources, outputs).List(func(string) string { return "" }, nil)
	var files []Covered
	for _, f := range listing.Files {
		if f.Followed {
			files = append(files, Covered{Path: f.Path, Sources: f.Cover.Sources})
		}
	}
	slices.SortFunc(files, func(a, b Covered) int { return strings.Compare(a.Path, b.Path) })
	return files, listing.Errors
}
