package stream

import (
	"encoding/json"
	"errors"
	"strings"
	"syscall"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/frame"
)

// A Table has every stream that is known. It is for one goroutine.
type Table struct {
	// Streams are by their ID, and Families by their log's name.
	Streams  map[string]*Stream
	Families map[string]*Family

	Files    *OpenFiles
	Outbox   *Outbox
	Troubles *Troubles

	lastGeneration int64
}

// RestoreTable returns the streams that earlier runs have stored.
func RestoreTable(host *feed.Host) *Table {
	t := &Table{
		Streams:  map[string]*Stream{},
		Families: map[string]*Family{},
		Files:    newOpenFiles(),
		Outbox:   newOutbox(),
		Troubles: newTroubles(host),
	}
	for key, value := range host.Take(keyPrefix) {
		// It counts as active, because its writer may still finish a line, even in a rotated file.
		s := &Stream{ID: strings.TrimPrefix(key, keyPrefix), ActiveAt: time.Now()}
		if json.Unmarshal(value, &s.Position) != nil {
			continue
		}
		if s.LostAt != 0 {
			s.MarkMissing(time.Unix(s.LostAt, 0))
			s.Loss.Truncated = s.HolderTruncated
		}
		t.Put(s)
		t.lastGeneration = max(t.lastGeneration, s.Generation)
	}
	return t
}

// Put enters a stream, or moves it to the family that its Log names now.
func (t *Table) Put(s *Stream) {
	family := t.Families[s.Log]
	if family == nil {
		family = new(Family)
		t.Families[s.Log] = family
	}
	if s.Family == family {
		return
	}
	if s.Family != nil {
		s.Family.remove(s)
	}
	s.Family = family
	family.Streams = append(family.Streams, s)
	t.Streams[s.ID] = s
}

// Forget removes a stream for good, with its stored position.
func (t *Table) Forget(s *Stream) {
	t.Outbox.Finish(s)
	t.Files.Close(s)
	s.Family.remove(s)
	s.Family = nil
	delete(t.Streams, s.ID)
	t.Outbox.MarkChanged(s)
}

// IsForgotten reports whether a stream has left its table.
func (s *Stream) IsForgotten() bool { return s.Family == nil }

// MakeLatest gives a stream a generation after all that there are.
func (t *Table) MakeLatest(s *Stream) {
	t.lastGeneration++
	s.Generation = t.lastGeneration
	t.Outbox.MarkChanged(s)
}

// PathOf returns what events call a log that has been followed, or "".
func (t *Table) PathOf(log string) string {
	family := t.Families[log]
	if family == nil || len(family.Streams) == 0 {
		return ""
	}
	return family.Streams[len(family.Streams)-1].Path
}

// Fail puts a stream aside until the next survey.
func (t *Table) Fail(s *Stream, err error) {
	if errors.Is(err, content.ErrMoved) {
		s.NeedsCheck = true
		return
	}
	s.Failed = true
	t.Troubles.Report(s.Holder, err)
	if errors.Is(err, syscall.ESTALE) {
		t.Files.Close(s) // A new descriptor may work.
	}
}

// SetCover says which sources take a stream, and passes their settings on to its framer.
func (t *Table) SetCover(s *Stream, cover *discovery.Cover) {
	if s.framer != nil && (cover != s.Cover || s.framer.Origin().Path != s.Path) {
		if cover != nil && s.framer.Settings() == frame.SettingsOf(*cover.Source()) {
			s.framer.Reconfigure(s.framer.Settings(), frame.NewOrigin(s.ID, s.Path, cover.Sources...))
		} else {
			t.Outbox.discardFramer(s)
		}
	}
	s.Cover = cover
}
