package main

import (
	"os"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/spf13/pflag"

	"github.com/logkarp/logkarp/internal/home"
)

// expandHomeInFlags replaces the ~ that a shell leaves in a flag like --config=~/c.toml.
func expandHomeInFlags(flags *pflag.FlagSet) {
	for _, name := range []string{"config", "state-dir"} {
		if flag := flags.Lookup(name); flag != nil {
			_ = flag.Value.Set(home.Expand(flag.Value.String())) // A string cannot fail.
		}
	}
}

// expandHomes replaces the ~ of paths that were quoted.
func expandHomes(paths []string) []string {
	expanded := make([]string, len(paths))
	for i, path := range paths {
		expanded[i] = home.Expand(path)
	}
	return expanded
}

// expandGlobs replaces each quoted glob, such as run takes, by its files.
func expandGlobs(paths []string) (expanded []string) {
	for _, path := range paths {
		var matches []string
		if _, err := os.Lstat(path); err != nil && strings.ContainsAny(path, "*?[{") {
			matches, _ = doublestar.FilepathGlob(path, doublestar.WithFilesOnly())
			slices.Sort(matches)
		}
		if len(matches) == 0 {
			matches = []string{path}
		}
		expanded = append(expanded, matches...)
	}
	return expanded
}
