package configs

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/logkarp/logkarp/internal/home"
)

// anchor returns a path as it is meant by someone who is in folder.
func anchor(folder, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(folder, path)
}

// anchorPath is anchor for a path that a person has written, which may start with ~.
func anchorPath(folder, path string) string {
	if homeFolder, rest, ok := home.Split(folder, path); ok {
		return filepath.Join(homeFolder, rest)
	}
	return anchor(folder, path)
}

// anchorGlob is anchorPath for a glob.
func anchorGlob(folder, glob string) string {
	if homeFolder, rest, ok := home.Split(folder, glob); ok {
		return filepath.Join(EscapeGlob(homeFolder), rest)
	}
	return anchor(EscapeGlob(folder), glob)
}

func absolute(path string) string {
	wd, _ := os.Getwd() // Without it, paths stay relative, and mostly work.
	return anchor(wd, path)
}

// EscapeGlob returns the glob that matches exactly path.
func EscapeGlob(path string) string {
	return strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`, `]`, `\]`, `{`, `\{`, `}`, `\}`).Replace(path)
}
