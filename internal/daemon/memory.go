package daemon

import (
	"os"
	"runtime/debug"
	"time"
)

const (
	// largeSet is a number of patterns that outweighs all else in memory.
	largeSet = 50_000
	// idleAfter is how long nothing is read before the daemon counts as idle.
	idleAfter = 2 * time.Second

	defaultGCPercent, tightGCPercent = 100, 25
)

// A memoryTuner sets the pace of the garbage collector. By default, garbage may
// grow as large as what is in use. That suits a busy daemon with few patterns.
// It would double a large set, and an idle daemon has time to collect.
type memoryTuner struct {
	// large says that the set has more than largeSet patterns.
	large bool
	// tight says that the collector runs at tightGCPercent.
	tight bool
	// idleAt is zero once the daemon is idle.
	idleAt time.Time
	// freedAt is when memory was last given back to the system.
	freedAt time.Time
}

// loaded is called after each change of the set.
func (m *memoryTuner) loaded(patterns int, now time.Time) {
	if m.large {
		m.freedAt = time.Time{} // The old set is worth giving back.
	}
	m.large = patterns > largeSet
	m.busy(now)
}

func (m *memoryTuner) busy(now time.Time) {
	m.idleAt = now.Add(idleAfter)
	m.setTight(m.large)
}

// tick returns when it is next due, or the zero time.
func (m *memoryTuner) tick(now time.Time) time.Time {
	if m.idleAt.IsZero() || now.Before(m.idleAt) {
		return m.idleAt
	}
	m.idleAt = time.Time{}
	m.setTight(true)
	if now.Sub(m.freedAt) >= time.Minute {
		m.freedAt = now
		time.AfterFunc(0, debug.FreeOSMemory) // It takes too long for the pipeline's goroutine.
	}
	return time.Time{}
}

func (m *memoryTuner) setTight(tight bool) {
	if m.tight == tight || os.Getenv("GOGC") != "" {
		return
	}
	m.tight = tight
	if tight {
		debug.SetGCPercent(tightGCPercent)
	} else {
		debug.SetGCPercent(defaultGCPercent)
	}
}
