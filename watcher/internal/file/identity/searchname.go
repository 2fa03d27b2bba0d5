package identity

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
)

// findByName looks for rotations of a log that were written since a time. That
// is needed if no content is known to look for, or if that content is gone.
// wasRotated says that there has to be one.
func (x *search) findByName(log string, cover *discovery.Cover, since int64, wasRotated bool) {
	for _, p := range x.placesOf(log, cover) {
		for _, file := range p.withStem(naming.StemOf(log)) {
			needsNoScheme := naming.Uncompressed(file.Name) == log || file.Log == log
			if needsNoScheme || file.Modified() < since-timeSlack || !naming.IsNamedAfter(file.Name, log) {
				continue
			}
			if x.lister.BelongsToOther(file.Name, log, x.walker) || x.isNamedAfterOther(file, log) {
				continue
			}
			isExcluded := cover.Excludes(file.Name)
			isLikely := wasRotated || !isExcluded && !file.Followed
			if !isExcluded && hasTellingName(file, log, p) || isLikely && x.fitsInTime(file, log, since) {
				x.learn(file.Name, log)
			}
		}
	}
}

// hasTellingName reports whether no log that is still written would have the file's name.
func hasTellingName(file *discovery.File, log string, p *place) bool {
	if naming.IsCompressed(file.Name) {
		_, err := os.Lstat(naming.Uncompressed(file.Name))
		return err != nil
	}
	rotation := naming.RotationOf(filepath.Base(file.Name))
	return p.isDeclared || !rotation.Ambiguous && slices.Contains(rotation.Bases, filepath.Base(log))
}

// fitsInTime reports whether a file was made after the log's last known write,
// and was complete when the log's current file was made.
func (x *search) fitsInTime(file *discovery.File, log string, since int64) bool {
	if filepath.Base(file.Name) == filepath.Base(log) && !x.isForRotations(filepath.Dir(file.Name), log) {
		return false // It is another service's log of the same name.
	}
	if born := file.Born(); born != 0 && born < since {
		return false
	}
	if naming.IsCompressed(file.Name) {
		return true
	}
	current := x.filesByName[log]
	if current == nil {
		return false
	}
	made := current.Born()
	if made <= since {
		made = current.Modified() // It was truncated, or its age is not known.
	}
	return file.Modified() <= made
}

// isForRotations reports whether a folder is dated, or is known to have a rotation of log.
func (x *search) isForRotations(folder, log string) bool {
	for known := range x.schemes {
		if known.Log == log && filepath.Dir(string(known.Scheme)) == folder {
			return true
		}
	}
	return naming.IsDatedFolder(folder)
}
