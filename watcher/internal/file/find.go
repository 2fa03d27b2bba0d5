package file

import (
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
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

// FindWithRotations is like [Find], and also returns the earlier generations of
// those files: the ones with the usual names, and all in a source's rotated_paths.
// It leaves out what a name shows to be a copy of another.
func FindWithRotations(sources []configs.Source, outputFiles []string) ([]Covered, map[string]error) {
	outputs := &discovery.OutputFiles{Paths: outputFiles}
	defer outputs.Close()
	listing := discovery.NewLister(withRotatedPaths(sources), outputs).List(func(string) string { return "" }, nil)
	names := map[string]bool{}
	for _, f := range listing.Files {
		names[f.Name] = true
	}
	var files []Covered
	for _, f := range listing.Files {
		isBeingCompressed := naming.IsCompressed(f.Name) && names[naming.Uncompressed(f.Name)]
		switch {
		case isBeingCompressed:
		case f.Followed:
			files = append(files, Covered{Path: f.Path, Sources: f.Cover.Sources})
		case !naming.IsBackup(f.Name):
			files = append(files, Covered{Path: f.Name, Sources: f.Cover.Sources})
		}
	}
	slices.SortFunc(files, func(a, b Covered) int { return strings.Compare(a.Path, b.Path) })
	return files, listing.Errors
}

// withRotatedPaths returns sources that cover their rotated_paths too.
func withRotatedPaths(sources []configs.Source) []configs.Source {
	sources = slices.Clone(sources)
	for i := range sources {
		s := &sources[i]
		s.Paths = slices.Clone(s.Paths)
		for _, glob := range s.RotatedPaths {
			s.Paths = append(s.Paths, discovery.GlobOfFiles(glob))
		}
	}
	return sources
}
