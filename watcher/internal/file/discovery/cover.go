package discovery

import (
	"slices"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
)

// A Cover is the sources that take a path. The first one says how it is read.
type Cover struct {
	Sources []configs.Source
	// glob is the one by which the first source takes the path.
	glob string
}

// Source returns the source whose settings apply.
func (c *Cover) Source() *configs.Source { return &c.Sources[0] }

// Excludes reports whether every source of the cover excludes a path.
func (c *Cover) Excludes(path string) bool {
	for _, source := range c.Sources {
		if !slices.ContainsFunc(source.Exclude, matching(path)) {
			return false
		}
	}
	return true
}

// declares reports whether the rotated_paths of the cover match a path.
func (c *Cover) declares(path string) bool {
	for _, source := range c.Sources {
		for _, glob := range source.RotatedPaths {
			if doublestar.MatchUnvalidated(resolveGlob(GlobOfFiles(glob)), path) {
				return true
			}
		}
	}
	return false
}

// with returns the cover of a file that has two paths.
func (c *Cover) with(other *Cover) *Cover {
	both := &Cover{Sources: slices.Clone(c.Sources), glob: c.glob}
	for _, source := range other.Sources {
		if !slices.ContainsFunc(both.Sources, func(have configs.Source) bool { return have.Name == source.Name }) {
			both.Sources = append(both.Sources, source)
		}
	}
	return both
}

// firstGlobFor returns the first glob of a source that takes a path.
func firstGlobFor(source *configs.Source, path string) (glob string, ok bool) {
	i := slices.IndexFunc(source.Paths, matching(path))
	if i < 0 || slices.ContainsFunc(source.Exclude, matching(path)) {
		return "", false
	}
	return source.Paths[i], true
}

// matching returns a test of whether a glob matches path.
func matching(path string) func(glob string) bool {
	return func(glob string) bool { return doublestar.MatchUnvalidated(glob, path) }
}

// resolveGlob resolves the links in the part of a glob that has no wildcard.
func resolveGlob(glob string) string {
	folder, pattern := doublestar.SplitPattern(glob)
	return naming.Join(configs.EscapeGlob(Resolve(folder)), pattern)
}
