package lookback

import (
	"maps"
	"slices"
	"sync/atomic"
	"time"
)

// These are the states of a rule's searches.
const (
	StateIdle    = "idle"
	StateWaiting = "waiting"
	StateRunning = "running"
)

// A Status describes the searches of one rule.
type Status struct {
	Rule  string `json:"rule"`
	State string `json:"state"`
	// Entries is the number of new entries that are being searched for, or wait for that.
	Entries int `json:"entries"`
	// These four are zero unless a search is running. Bytes are as they are on the disk.
	Files     int64 `json:"files"`
	FilesDone int64 `json:"files_done"`
	Bytes     int64 `json:"bytes"`
	BytesDone int64 `json:"bytes_done"`
	Totals
	// Last is the last search that has finished, also in an earlier run.
	Last Outcome `json:"last,omitzero"`
}

// Totals are counts since the daemon's start.
type Totals struct {
	Searches uint64 `json:"searches"`
	Events   uint64 `json:"events"`
}

// An Outcome describes a search that has finished.
type Outcome struct {
	Time    time.Time `json:"time"`
	Entries int       `json:"entries"`
	// Found is the number of entries that got an event.
	Found int   `json:"found"`
	Files int64 `json:"files"`
	// ErrorCount counts what could not be searched, and Errors describes the first few.
	ErrorCount int      `json:"error_count"`
	Errors     []string `json:"errors,omitempty"`
}

// A progress is written by a search, and read for its status.
type progress struct{ files, filesDone, bytes, bytesDone atomic.Int64 }

// Status returns one for each rule that looks back, in the order of their names.
func (l *Ledger) Status() (all []Status) {
	for _, rule := range slices.Sorted(maps.Keys(l.plan.baselines)) {
		s := Status{Rule: rule, State: StateIdle, Totals: l.totals[rule], Last: l.last[rule]}
		for _, j := range l.jobsOf(rule) {
			s.State = StateWaiting
			s.Entries += len(j.entries)
		}
		if l.running != nil && l.running.rule.Name == rule {
			p := &l.running.progress
			s.State = StateRunning
			s.Files = p.files.Load()
			s.FilesDone = p.filesDone.Load()
			s.Bytes = p.bytes.Load()
			s.BytesDone = p.bytesDone.Load()
		}
		all = append(all, s)
	}
	return all
}
