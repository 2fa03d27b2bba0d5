//go:build !linux

package content

import (
	"io/fs"
	"os"
)

// TimesOf returns the time of the last write, for lack of the others.
func TimesOf(info fs.FileInfo) (accessed, changed int64) {
	return info.ModTime().UnixNano(), info.ModTime().UnixNano()
}

// BirthOf returns 0, which means that the time is not known.
func BirthOf(string, FileID) int64 { return 0 }

// IsRemote takes every file for a local one.
func IsRemote(*os.File) bool { return false }
