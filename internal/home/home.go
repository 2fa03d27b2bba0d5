// Package home expands the ~ of a path that no shell has seen.
package home

import (
	"os"
	"os/user"
	"path/filepath"
	"strings"
)

// Split returns the home folder that a path's ~ or ~name stands for, and the rest
// of the path. It returns false if the path starts otherwise, if there is no such
// user, or if folder has a file of that very name.
func Split(folder, path string) (home, rest string, ok bool) {
	first, rest, _ := strings.Cut(path, "/")
	name, hasTilde := strings.CutPrefix(first, "~")
	if !hasTilde {
		return "", "", false
	}
	if _, err := os.Lstat(filepath.Join(folder, first)); err == nil {
		return "", "", false
	}
	home = folderOf(name)
	return home, rest, home != ""
}

// Expand returns a path with its ~ replaced, as [Split] finds it from the working folder.
func Expand(path string) string {
	if home, rest, ok := Split(".", path); ok {
		return filepath.Join(home, rest)
	}
	return path
}

// folderOf returns the home of a user, or with "" of the current one. It is empty if that is not known.
func folderOf(name string) string {
	lookUp := func() (*user.User, error) { return user.Lookup(name) }
	if name == "" {
		if home := os.Getenv("HOME"); home != "" {
			return home
		}
		lookUp = user.Current // A system service has no $HOME.
	}
	found, err := lookUp()
	if err != nil {
		return ""
	}
	return found.HomeDir
}
