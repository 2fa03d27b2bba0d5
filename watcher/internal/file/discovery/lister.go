// Package discovery lists the files that sources cover, with their rotations.
// It goes by names alone, and reads no log.
package discovery

import (
	"cmp"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
)

// A File is one that is followed, or is a rotation of one that is.
type File struct {
	// Name is its absolute path, with links resolved.
	Name string
	Info fs.FileInfo
	// Log is the name of the log that it is a generation of.
	Log string
	// Path is what its events call it.
	Path  string
	Cover *Cover
	// Scheme is set if it is known as a rotation by a learned scheme.
	Scheme naming.Scheme
	// Number is higher for older rotations. It is 0 if the name has none.
	Number int
	// Followed is set if a glob matches it.
	Followed bool
	// Ambiguous is set if it could just as well be a separate log.
	Ambiguous bool
	// Unrelated marks a name that has nothing to do with the log's. The file may
	// hold a stream that was moved there, but it is no new generation.
	Unrelated bool
}

// ID returns the file's device and inode.
func (f *File) ID() content.FileID { return content.IDOf(f.Info) }

// IsRotated reports whether the file has another name than its log.
func (f *File) IsRotated() bool { return f.Name != f.Log }

// Modified returns the time of the last write, in Unix nanoseconds.
func (f *File) Modified() int64 { return f.Info.ModTime().UnixNano() }

// Born returns when the file was made, in Unix nanoseconds, or 0 if that is not known.
func (f *File) Born() int64 { return content.BirthOf(f.Name, f.ID()) }

// A Listing is one look at all that the sources cover.
type Listing struct {
	*Walker
	Files, Pipes []*File
	// Incomplete has the logs of which a file vanished during the look, so that
	// others of theirs may be missing.
	Incomplete map[string]bool
}

// A Lister lists the files of a set of sources.
type Lister struct {
	// Sources are those of the type "file".
	Sources []configs.Source
	outputs *OutputFiles
	// Matching and parsing each name anew would be most of an idle daemon's work.
	// So the facts from this listing and the one before are kept.
	facts, oldFacts map[string]*Facts
	covers          map[string]*Cover
}

// Facts are what follows from a path alone.
type Facts struct {
	// Cover is nil if no source takes the path.
	Cover *Cover
	naming.Rotation
}

// NewLister returns a lister that leaves out the output files.
func NewLister(sources []configs.Source, outputs *OutputFiles) *Lister {
	return &Lister{
		Sources: slices.DeleteFunc(slices.Clone(sources), func(s configs.Source) bool { return s.Type != configs.TypeFile }),
		outputs: outputs,
		covers:  map[string]*Cover{},
	}
}

// List looks once. pathOf returns the path of a log that has been followed before, or "".
func (l *Lister) List(pathOf func(log string) string, schemes []naming.LogScheme) Listing {
	l.oldFacts = l.facts
	l.facts = make(map[string]*Facts, len(l.oldFacts))
	b := newBuilder(l, pathOf)
	b.addMatches()
	b.addUsualRotations()
	b.addSchemeRotations(schemes)
	l.outputs.removeFrom(&b.Listing, l)
	return b.Listing
}

// Facts returns what follows from a path. It may be called after the first listing.
func (l *Lister) Facts(path string) *Facts {
	if facts := l.facts[path]; facts != nil {
		return facts
	}
	facts := l.oldFacts[path]
	if facts == nil {
		facts = &Facts{Cover: l.coverOf(path), Rotation: naming.RotationOf(filepath.Base(path))}
	}
	l.facts[path] = facts
	return facts
}

// coverOf returns one and the same cover for all paths that the same sources take.
func (l *Lister) coverOf(path string) *Cover {
	var firstGlob string
	var takers []int
	for i := range l.Sources {
		if glob, ok := firstGlobFor(&l.Sources[i], path); ok {
			firstGlob = cmp.Or(firstGlob, glob)
			takers = append(takers, i)
		}
	}
	if takers == nil {
		return nil
	}
	key := fmt.Sprint(takers, firstGlob)
	if l.covers[key] == nil {
		cover := &Cover{glob: firstGlob}
		for _, i := range takers {
			cover.Sources = append(cover.Sources, l.Sources[i])
		}
		l.covers[key] = cover
	}
	return l.covers[key]
}

// SourcesNear returns the sources that look into a folder, or at a file in one.
// If only links lead there, that is taken to be all of them.
func (l *Lister) SourcesNear(path string) []configs.Source {
	isTaken := l.coverOf(path) != nil
	leadsThere := func(glob string) bool {
		folder, rest := doublestar.SplitPattern(glob)
		// The trouble of one source's file is not that of a source with other files beside it.
		isFlat := !strings.Contains(rest, "/") && !strings.Contains(rest, "**")
		if isTaken && isFlat && !naming.IsWithin(folder, path) && !naming.IsWithin(Resolve(folder), path) {
			return false
		}
		return naming.IsWithin(path, folder) || naming.IsWithin(folder, path) || naming.IsWithin(path, Resolve(folder))
	}
	var sources []configs.Source
	for _, source := range l.Sources {
		_, takesIt := firstGlobFor(&source, path)
		if takesIt || slices.ContainsFunc(slices.Concat(source.Paths, source.RotatedPaths), leadsThere) {
			sources = append(sources, source)
		}
	}
	if sources == nil {
		return l.Sources
	}
	return sources
}

// BelongsToOther reports whether a file has the usual name for a rotation of
// another file beside it than log.
func (l *Lister) BelongsToOther(name, log string, w *Walker) bool {
	folder := filepath.Dir(name)
	bases := l.Facts(name).Bases
	if len(bases) == 0 || bases[0] == naming.Uncompressed(filepath.Base(name)) || naming.Join(folder, bases[0]) == log {
		return false
	}
	byName := func(entry fs.DirEntry, base string) int { return cmp.Compare(entry.Name(), base) }
	_, exists := slices.BinarySearchFunc(w.List(folder), bases[0], byName)
	return exists
}
