package file

import (
	"bytes"
	"io/fs"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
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
// It leaves out backups, and archives that repeat a plain file.
func FindWithRotations(sources []configs.Source, outputFiles []string) ([]Covered, map[string]error) {
	outputs := &discovery.OutputFiles{Paths: outputFiles}
	defer outputs.Close()
	listing := discovery.NewLister(withRotatedPaths(sources), outputs).List(func(string) string { return "" }, nil)
	byName := map[string]*discovery.File{}
	for _, f := range listing.Files {
		byName[f.Name] = f
	}
	var files []Covered
	for _, f := range listing.Files {
		switch {
		case naming.IsCompressed(f.Name) && isArchiveOf(f, byName[naming.Uncompressed(f.Name)]):
		case f.Followed:
			files = append(files, Covered{Path: f.Path, Sources: f.Cover.Sources})
		case !naming.IsBackup(f.Name):
			files = append(files, Covered{Path: f.Name, Sources: f.Cover.Sources})
		}
	}
	slices.SortFunc(files, func(a, b Covered) int { return strings.Compare(a.Path, b.Path) })
	return files, listing.Errors
}

// isArchiveOf reports whether an archive, which may be unfinished, repeats the file
// of its plain name, which may be nil. Once logrotate's compress is switched off,
// a.log.2 and a.log.2.gz are different generations.
func isArchiveOf(archive, plain *discovery.File) bool {
	if plain == nil {
		return false
	}
	packed, _ := headOf(archive.Name, archive.Info) // What cannot be read does not differ.
	unpacked, err := headOf(plain.Name, plain.Info)
	return err != nil || bytes.HasPrefix(unpacked, packed) || bytes.HasPrefix(packed, unpacked)
}

// headOf returns the first bytes of a file's content.
func headOf(name string, info fs.FileInfo) ([]byte, error) {
	r, err := content.Open(name, content.IDOf(info))
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return content.ReadHead(r), nil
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
