package history

import "syscall"

// diskReserve is room for a few full commits. If the history took the last of a
// disk, the queues could not grow, and reading would pause.
const diskReserve = 16 << 20

// hasLessFree is false if the file system does not say.
func hasLessFree(dir string, size uint64) bool {
	var disk syscall.Statfs_t
	if err := syscall.Statfs(dir, &disk); err != nil || disk.Blocks == 0 {
		return false
	}
	return float64(disk.Bavail)*float64(disk.Bsize) < float64(size) // The types differ between systems.
}
