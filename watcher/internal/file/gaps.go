package file

import (
	"context"
	"crypto/rand"
	"log/slog"
	"slices"
)

// gap owns up to lines that are lost, or may be.
func (f *Follower) gap(c *cover, message, path string, details ...slog.Attr) {
	f.host.Counters(c.sources[0].Name).Gaps.Add(1)
	f.log.LogAttrs(context.Background(), slog.LevelWarn, message, append([]slog.Attr{slog.String("path", path)}, details...)...)
}

// giveUp ends a stream that was not found again.
func (v *survey) giveUp(s *stream) {
	s.searched = true
	if s.cover == nil {
		return // It goes on if its source comes back.
	}
	switch {
	case s.untouched() && slices.ContainsFunc(s.family.streams, s.isWithin): // It was a copy.
	case s.unread():
		v.gap(s.cover, "a log was deleted or truncated before it was read to its end, and no copy was found", s.Path, slog.Int64("bytes_lost", s.Size-s.next()))
		s.Size, s.lostEnd, v.changed[s] = s.next(), true, true
	case s.unwatched && !s.rewritten && (!s.blank() || !s.family.wasRotatedSince(s.Modified)):
		v.gap(s.cover, "a log was deleted, truncated or moved away while it was not being followed, and no copy was found; "+
			"any lines that it had gained are lost (rotated_paths can name where rotations go)", s.Path)
		s.lostEnd = true
	}
	if s.lostEnd || !s.awaitsSuccessor() {
		v.finish(s)
	}
}

// isWithin reports whether another stream has the same start, and as much.
func (s *stream) isWithin(other *stream) bool {
	return other.Gone == 0 && !s.blank() && other.Size >= s.Size && slices.Equal(other.Heads, s.Heads)
}

func (fam *family) wasRotatedSince(modified int64) bool {
	return slices.ContainsFunc(fam.streams, func(s *stream) bool { return s.Holder != s.Log && s.Modified >= modified-timeSlack })
}

// reportDamage owns up to the part of an archive that cannot be read.
func (v *survey) reportDamage(p *probe) {
	if p.damage != nil {
		v.gap(p.cover, "an archive is damaged, and is read only up to the damage", p.name, slog.String("error", p.damage.Error()))
	}
}

// addUndecodable reports a rotation in a format that cannot be read. It gets an
// empty stream, so that it is reported only once, whatever it is renamed to.
func (v *survey) addUndecodable(p *probe, history bool) {
	readBefore := func(s *stream) bool { return s.isDeleted() || s.Gone != 0 && !s.unwatched && !s.unread() && !s.blank() }
	switch fam := v.families[p.log]; {
	case history:
	case fam != nil && slices.ContainsFunc(fam.streams, readBefore):
		v.log.Warn("a rotation cannot be read; that loses lines whenever it is made while logkarp is down", "path", p.name, "error", p.err)
	default:
		v.gap(p.cover, "a rotation cannot be read, so the lines in it that were not read before are lost", p.name, slog.String("error", p.err.Error()))
	}
	p.archived, p.size = true, 0
	v.take(&stream{id: rand.Text(), position: position{Sealed: true}, verified: true}, p)
}

// reportNeverRead owns up to files that could not be opened, and are gone now.
func (v *survey) reportNeverRead(unreadable []*found) {
	if len(unreadable) == 0 {
		return
	}
	present := map[fileID]bool{}
	for _, file := range v.files {
		present[idOf(file.info)] = true
	}
	for _, file := range unreadable {
		if !present[idOf(file.info)] && v.discovery.facts(file.path).cover != nil && !v.isHidden(file.name) {
			v.gap(file.cover, "a file that could not be read has gone", file.name)
		}
	}
}
