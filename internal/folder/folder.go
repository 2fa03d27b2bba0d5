// Package folder makes the names in a folder survive a loss of power. Syncing a
// file saves its content, but not its name or the names of the folders above it.
package folder

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Sync saves the names in a folder. It reports nothing, because not every file
// system can do this, and a folder may be closed to reading.
func Sync(path string) {
	dir, err := os.Open(path)
	if err != nil {
		return
	}
	defer dir.Close()
	_ = dir.Sync()
}

// Make is [os.MkdirAll], and saves the name of each folder that it makes.
func Make(path string, mode fs.FileMode) error {
	var missing []string
	for dir := filepath.Clean(path); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		_, err := os.Lstat(dir)
		if !errors.Is(err, fs.ErrNotExist) {
			break
		}
		missing = append(missing, dir)
	}
	if err := os.MkdirAll(path, mode); err != nil {
		return err
	}
	for _, dir := range missing {
		Sync(filepath.Dir(dir))
	}
	return nil
}
