package daemon

import (
	"os"
	"runtime/debug"
)

const (
	// largeSet is a number of patterns that outweighs all else in memory.
	largeSet = 50_000
	// By default, garbage may grow as large as what is in use. With a large
	// set, which never becomes garbage, that would double the process.
	largeSetGCPercent, defaultGCPercent = 30, 100
)

// tuneMemory follows a load, given the number of patterns before and after.
func tuneMemory(before, after int) {
	if max(before, after) <= largeSet {
		return
	}
	if os.Getenv("GOGC") == "" {
		percent := defaultGCPercent
		if after > largeSet {
			percent = largeSetGCPercent
		}
		debug.SetGCPercent(percent)
	}
	debug.FreeOSMemory()
}
