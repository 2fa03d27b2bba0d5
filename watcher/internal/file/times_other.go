//go:build !linux

package file

import (
	"io/fs"
	"os"
)

func timesOf(info fs.FileInfo) (accessed, changed int64) {
	return info.ModTime().UnixNano(), info.ModTime().UnixNano()
}

func birthOf(string, fileID) int64 { return 0 }

func isRemote(*os.File) bool { return false }
