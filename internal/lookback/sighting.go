package lookback

import (
	"cmp"
	"time"

	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher"
)

// sightings has what was found of each entry, by its hash.
type sightings map[uint64]*sighting

// A sighting is the records that hold one entry.
type sighting struct {
	count int64
	last  lastLine
}

// A lastLine is the latest record of a sighting.
type lastLine struct {
	event *event.Event
	// at is zero if neither the record nor an earlier one of its file has a stamp.
	at   time.Time
	file *watcher.Generation
}

func (all sightings) of(hash uint64) *sighting {
	if all[hash] == nil {
		all[hash] = new(sighting)
	}
	return all[hash]
}

func (all sightings) merge(more sightings) {
	for hash, other := range more {
		s := all.of(hash)
		s.count += other.count
		if s.isBefore(other.last.at, other.last.file) {
			s.last = other.last
		}
	}
}

// isBefore reports whether a record that was read later is also the later one.
// Where their stamps do not decide that, the order of their files does.
func (s *sighting) isBefore(at time.Time, file *watcher.Generation) bool {
	switch {
	case s.last.event == nil:
		return true
	case !at.IsZero() && !s.last.at.IsZero() && !at.Equal(s.last.at):
		return s.last.at.Before(at)
	default:
		return compareFiles(s.last.file, file) <= 0
	}
}

// compareFiles orders files by their last write. If that is the same, a.log.2 comes
// before a.log.1, and that before a.log.
func compareFiles(a, b *watcher.Generation) int {
	return cmp.Or(a.Modified.Compare(b.Modified), cmp.Compare(b.Path, a.Path))
}

func (s *sighting) toEvent(now time.Time) *event.Event {
	e := s.last.event
	e.Kind = event.KindLookback
	e.Time = now
	e.Count = s.count
	return e
}
