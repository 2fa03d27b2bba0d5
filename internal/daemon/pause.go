package daemon

import (
	"log/slog"
	"time"
)

// pauseNotice is how long a pause lasts before it is worth a log line.
const pauseNotice = 250 * time.Millisecond

// A pauseState goes from reading to pausedBriefly, after pauseNotice on to
// pausedLong, and from either back to reading.
type pauseState int

const (
	reading pauseState = iota
	pausedBriefly
	pausedLong
)

// A pauseLog tells of the pauses in reading that are long enough to matter.
type pauseLog struct {
	log   *slog.Logger
	state pauseState
	since time.Time
}

// paused notes that reading has to wait.
func (l *pauseLog) paused(reason string, now time.Time) {
	switch {
	case l.state == reading:
		l.state = pausedBriefly
		l.since = now
	case l.state == pausedBriefly && !now.Before(l.noticeAt()):
		l.state = pausedLong
		l.log.Warn("reading is paused, and will resume by itself", "reason", reason)
	}
}

// noticeAt returns when paused is to be called again, or the zero time.
func (l *pauseLog) noticeAt() time.Time {
	if l.state != pausedBriefly {
		return time.Time{}
	}
	return l.since.Add(pauseNotice)
}

// resumed notes that reading may go on, and reports whether that ends a long pause.
func (l *pauseLog) resumed(now time.Time) (wasLong bool) {
	wasLong = l.state == pausedLong
	if wasLong {
		l.log.Info("reading has resumed", "paused_for", now.Sub(l.since).Round(time.Second))
	}
	l.state = reading
	return wasLong
}
