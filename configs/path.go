package configs

import (
	"os"
	"path/filepath"
	"strings"
)

// anchor returns a path as it is meant by someone who is in folder.
func anchor(folder, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(folder, path)
}

func absolute(path string) string {
	wd, _ := os.Getwd() // Without it, paths stay relative, and mostly work.
	return anchor(wd, path)
}

// EscapeGlob returns the glob that matches exactly path.
func EscapeGlob(path string) string {
	return strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`, `]`, `\]`, `{`, `\{`, `}`, `\}`).Replace(path)
}
