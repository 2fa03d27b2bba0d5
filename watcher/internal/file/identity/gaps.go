package identity

import (
	"log/slog"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// reportLoss says so if a stream that was not found again has lost lines, or may have.
func reportLoss(table *stream.Table, s *stream.Stream) {
	isLaterRotation := func(other *stream.Stream) bool { return !other.HasLogName() && other.Modified >= s.Modified-timeSlack }
	switch {
	case s.IsFresh() && (s.Family.Has(s.IsWithin) || wasCopyOfOtherLog(table, s)):
		// It was a copy.
	case s.HasUnread():
		table.Troubles.Gap(s.Cover, "a log was deleted or truncated before it was read to its end, and no copy was found",
			s.Path, slog.Int64("bytes_lost", s.Size-s.Next()))
		s.Size = s.Next()
		s.Loss.EndIsLost = true
		table.Outbox.MarkChanged(s)
	case s.Loss.Unwatched && !s.Loss.Rewritten && (!s.IsBlank() || !s.Family.Has(isLaterRotation)):
		table.Troubles.Gap(s.Cover, "a log was deleted, truncated or moved away while it was not being followed, and no copy was found; "+
			"any lines that it had gained are lost (rotated_paths can name where rotations go)", s.Path)
		s.Loss.EndIsLost = true
	}
}

// wasCopyOfOtherLog recognises a copy that a glob took for a log, and that was
// compressed before it could be told from one.
func wasCopyOfOtherLog(table *stream.Table, s *stream.Stream) bool {
	for _, other := range table.Streams {
		isCompressedCopy := other.CopyTruncated && other.Archive && other.HasFile()
		if !isCompressedCopy || other.Size < s.Size || other.Scheme != naming.SchemeOf(s.Holder, other.Log) {
			continue
		}
		if table.Files.Open(other) == nil && s.HasHead(content.ReadHead(other.Content)) {
			return true
		}
	}
	return false
}

// reportDamage reports the part of an archive that cannot be read.
func reportDamage(troubles *stream.Troubles, p *probe) {
	if p.damage != nil {
		troubles.Gap(p.Cover, "an archive is damaged, and is read only up to the damage", p.Name, slog.String("error", p.damage.Error()))
	}
}

// reportUndecodable reports a rotation in a format that cannot be read. That is
// no gap if its lines were read before it was made.
func reportUndecodable(v *survey, p *probe) {
	wasRead := func(s *stream.Stream) bool {
		return s.IsDeleted() || !s.HasFile() && !s.Loss.Unwatched && !s.HasUnread() && !s.IsBlank()
	}
	if family := v.table.Families[p.Log]; family != nil && family.Has(wasRead) {
		v.host.Log.Warn("a rotation cannot be read; that loses lines whenever it is made while logkarp is down", "path", p.Name, "error", p.err)
		return
	}
	v.table.Troubles.Gap(p.Cover, "a rotation cannot be read, so the lines in it that were not read before are lost",
		p.Name, slog.String("error", p.err.Error()))
}

// reportNeverRead reports the files that the last survey could not open, and that are gone now.
func reportNeverRead(v *survey) {
	if len(v.Last.Unreadable) == 0 {
		return
	}
	present := map[content.FileID]bool{}
	for _, file := range v.Files {
		present[file.ID()] = true
	}
	for _, file := range v.Last.Unreadable {
		if !present[file.ID()] && v.lister.Facts(file.Path).Cover != nil && !v.IsHidden(file.Name) {
			v.table.Troubles.Gap(file.Cover, "a file that could not be read has gone", file.Name)
		}
	}
}
