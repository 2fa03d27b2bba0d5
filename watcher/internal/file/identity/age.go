package identity

import (
	"bytes"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// An age says what is to be done with the content of a file that has no stream.
type age int

const (
	// ageNew is content that has to be read.
	ageNew age = iota
	// ageHistory is content from before the source. A plain file gets a stream all
	// the same, to recognise it by when it grows or is compressed.
	ageHistory
	// ageIgnored is an old rotation or archive, which is not even opened.
	ageIgnored
	// ageRepacked is history in a file that is being made now. All that it will hold is history.
	ageRepacked
)

// ageOf decides whether the lines of a file that has no stream are to be read.
func (a fileAdder) ageOf(file *discovery.File) age {
	since, isNewPath := a.history.FollowedSince(file.Path)
	isOld := file.Modified() < since
	switch {
	case file.Unrelated:
		return ageIgnored
	case a.reread && isNewPath && a.now.Sub(file.Info.ModTime()) < a.Timing.ForgetMount:
		return ageNew // It may have been unread when the state was lost.
	case !isNewPath && (a.predatesItsLog(file) || a.livedBesideItsLog(file)):
		return ageIgnored
	case file.Followed && (file.Cover.Source().Start == configs.StartBeginning || a.reread):
		return ageNew
	case isOld && (naming.IsCompressed(file.Name) || !file.Followed && !isNewPath):
		return ageIgnored
	case isNewPath || isOld && a.wasUnseen(file, since):
		return ageHistory
	case a.repacksHistory(file, since):
		return ageRepacked
	default:
		return ageNew
	}
}

// predatesItsLog reports whether a rotation is older than every known generation
// of its log. It was then read under another name, or was never to be read.
func (a fileAdder) predatesItsLog(file *discovery.File) bool {
	oldest, known := a.oldestWrite[file.Log]
	clockWentBack := oldest > a.now.UnixNano()
	if !known || clockWentBack || !file.IsRotated() || file.Ambiguous || a.table.Troubles.Of(file.Name) != "" {
		return false
	}
	return file.Modified() < oldest-timeSlack
}

// livedBesideItsLog reports whether a file that only fits a scheme was being written
// while a known generation had the log's name. It is then another program's log, as
// app-8080.log is beside app.log and app-1.log. Where rotations are copies, that
// proves nothing, because a copy can overwrite an old file.
func (a fileAdder) livedBesideItsLog(file *discovery.File) bool {
	oldest, known := a.oldestWrite[file.Log]
	if !known || file.Scheme == "" || file.Followed || naming.IsCompressed(file.Name) || a.table.Troubles.Of(file.Name) != "" {
		return false
	}
	family := a.table.Families[file.Log]
	if family == nil || family.Has(func(s *stream.Stream) bool { return s.CopyTruncated || s.Loss.Truncated }) {
		return false
	}
	born := file.Born()
	return born != 0 && born < oldest && oldest <= file.Modified()
}

// wasUnseen reports whether an old file has been there all along, but out of
// sight: excluded by an earlier run, or in a folder that could not be listed.
func (a fileAdder) wasUnseen(file *discovery.File, since int64) bool {
	if _, changed := content.TimesOf(file.Info); a.startingUp && changed < since {
		return true
	}
	for folder := range a.unseenFolders {
		if naming.IsWithin(file.Name, folder) {
			return true
		}
	}
	return false
}

// repacksHistory reports whether a rotation has been unpacked or packed anew
// from an archive beside it, which dates from before the source.
func (a fileAdder) repacksHistory(file *discovery.File, since int64) bool {
	if !file.IsRotated() {
		return false
	}
	plain := naming.Uncompressed(file.Name)
	return slices.ContainsFunc(a.unassigned, func(other *discovery.File) bool {
		if other == file || other.Modified() >= since || !strings.HasPrefix(other.Name, plain) || naming.Uncompressed(other.Name) != plain {
			return false
		}
		return bytes.HasPrefix(a.probes.of(other).head, a.probes.of(file).head)
	})
}
