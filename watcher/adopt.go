package watcher

import (
	"cmp"
	"crypto/rand"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/configs"
)

// matchByContent is the second stage of a survey. It follows a stream through
// copytruncate, through compression, and through any rename while it was closed.
func (v *survey) matchByContent() {
	var orphans []*stream
	for _, s := range v.streams {
		if s.Gone != 0 && !s.blank() && s.cover != nil {
			orphans = append(orphans, s)
		}
	}
	if len(orphans) == 0 {
		return
	}
	// A file that has only been taken for a copy, or not been read from yet,
	// goes to a stream with a better claim.
	tenants := map[*found]*stream{}
	candidates := map[string][]*found{}
	offer := func(file *found) {
		if root := v.rootOf(file.log); file.info.Size() > 0 && !v.compressing(file) {
			candidates[root] = append(candidates[root], file)
		}
	}
	for _, file := range v.loose {
		offer(file)
	}
	for s, file := range v.holders {
		if file.rotated() && (s.Copy || s.untouched()) {
			tenants[file] = s
			offer(file)
		}
	}
	slices.SortFunc(orphans, func(a, b *stream) int {
		return cmp.Or(cmp.Compare(a.copyRank(), b.copyRank()), cmp.Compare(a.Generation, b.Generation))
	})
	for _, s := range orphans {
		root := v.rootOf(s.Log)
		files := slices.DeleteFunc(slices.Clone(candidates[root]), func(file *found) bool { return s.Copy && tenants[file] != nil })
		p := v.bestHolder(s, files)
		if p == nil && !s.searched && !s.Copy {
			p = v.bestHolder(s, v.strangers(s))
		}
		if p == nil || !v.openProbe(p) {
			continue
		}
		if tenant := tenants[p.found]; tenant != nil {
			delete(v.holders, tenant)
			v.drop(tenant)
		}
		same := func(file *found) bool { return file == p.found }
		candidates[root], v.loose = slices.DeleteFunc(candidates[root], same), slices.DeleteFunc(v.loose, same)
		v.move(s, p)
	}
}

func (s *stream) copyRank() int {
	if s.Copy {
		return 1
	}
	return 0
}

func (v *survey) rootOf(log string) string {
	if bases := v.discovery.facts(log).bases; len(bases) > 0 {
		return join(filepath.Dir(log), bases[0])
	}
	return log
}

// strangers returns the files beside a stream's last holder that no source has
// to do with, and that are recent enough to hold it.
func (v *survey) strangers(s *stream) []*found {
	var files []*found
	folder := filepath.Dir(s.Holder)
	for _, entry := range v.list(folder) {
		name := join(folder, entry.Name())
		if v.listed[name] || !entry.Type().IsRegular() {
			continue
		}
		if info, err := entry.Info(); err == nil && info.ModTime().UnixNano() >= s.Modified && !v.heldUnlisted(name) {
			files = append(files, &found{name: name, info: info, log: s.Log, path: s.Path, cover: s.cover, stranger: true})
		}
	}
	return files
}

func (v *survey) heldUnlisted(name string) bool {
	for _, s := range v.streams {
		if s.Holder == name && s.Gone == 0 {
			return true
		}
	}
	return false
}

// bestHolder returns the oldest file that has all that was read of s or, failing
// that, the newest that is a copy of s made just before the last lines were read.
func (v *survey) bestHolder(s *stream, files []*found) (shorter *probe) {
	const slack = 2 * time.Second // file systems round times
	slices.SortFunc(files, func(a, b *found) int {
		return cmp.Or(a.info.ModTime().Compare(b.info.ModTime()), b.number-a.number)
	})
	last := time.Unix(0, s.Modified)
	// A file that is much older than the last write can only be the archive of a
	// copy, so those come last, and must have just the stream's size.
	dated := func(file *found) bool { return file.info.ModTime().Before(last.Add(-time.Minute)) }
	if recent := slices.IndexFunc(files, func(file *found) bool { return !dated(file) }); recent > 0 {
		files = slices.Concat(files[recent:], files[:recent])
	}
	for _, file := range files {
		// A new file under a log's own name is a new generation, however alike.
		// But a restore from backup changes inodes while the daemon is down.
		restored := !s.verified && file.name == s.Holder && (s.Read >= 2*fingerprintSize || s.unchanged(file.info))
		plain := uncompressedName(file.name) == file.name
		if plain && !restored && (!file.rotated() || dated(file)) {
			continue
		}
		// Another log with the same first lines must not pass for a copy.
		if file.stranger && idOf(file.info) != s.fileID && !s.truncated && plain {
			continue
		}
		p := v.probe(file)
		if !s.resembles(p.head) {
			continue
		}
		if v.isArchiveOf(p, s) {
			return p
		}
		if !v.measure(p) || !v.openProbe(p) || dated(file) && !plain && p.size != s.Size {
			continue
		}
		if _, same, _ := s.check(p.content); same {
			return p
		}
		if p.size < max(s.Read, int64(s.HeadSize)) && file.rotated() && !file.stranger && file.info.ModTime().Before(last.Add(slack)) {
			shorter = p
		}
	}
	return shorter
}

// move makes p's file the holder of s.
func (v *survey) move(s *stream, p *probe) {
	s.Sealed = p.archived || s.truncated
	v.take(s, p)
	if p.size < s.Read {
		if s.next() > p.size {
			v.finish(s)
		}
		resume := min(s.Offset, p.size)
		s.skipTo(p.size)
		s.Offset = resume
	}
	s.setHead(trimZeros(p.head))
	s.zerosTo, s.truncated = 0, false
	v.trace("a stream goes on in another file", s)
}

// take passes a probe's open file on to a stream.
func (v *survey) take(s *stream, p *probe) {
	if p.content != nil {
		v.hold(s, p.content)
		p.content, s.verified = nil, true
	}
	s.Archive = p.archived
	s.FileSize, s.Modified, s.Size, s.active = p.info.Size(), p.info.ModTime().UnixNano(), p.size, v.now
	v.place(s, p.found)
	s.family.changed, v.changed[s] = true, true
}

// addNew is the third stage of a survey.
func (v *survey) addNew() {
	// Copies are recognised by their originals, so those come first.
	order := func(file *found) int {
		if !file.rotated() {
			return 0
		}
		return 1 + len(file.name) - len(uncompressedName(file.name))
	}
	slices.SortStableFunc(v.loose, func(a, b *found) int { return order(a) - order(b) })
	v.unreadable = nil
	loose := map[fileID]bool{}
	for _, file := range v.loose {
		loose[idOf(file.info)] = true
		v.add(file)
	}
	maps.DeleteFunc(v.archives, func(id fileID, _ measurement) bool { return !loose[id] })
}

func (v *survey) add(file *found) {
	record := v.recordOf(file)
	fromStart := file.followed && (file.cover.sources[0].Start == configs.StartBeginning || v.reread)
	old := file.info.ModTime().UnixNano() < record.Since
	// What was there before the source is history. A plain file gets a stream
	// all the same, to recognise it by when it grows or is compressed.
	history := record.first && !fromStart
	if v.reread && record.first && v.now.Sub(file.info.ModTime()) < v.forgetMount {
		history, old = false, false // it may have been unread when the state was lost
	}
	ignore := old && !fromStart && (uncompressedName(file.name) != file.name || !file.followed && !record.first)
	if ignore || v.compressing(file) || file.rotated() && file.info.Size() == 0 {
		return
	}
	p := v.probe(file)
	isCopy := func(s *stream) bool { return v.isCopyOf(p, s) }
	s := &stream{id: rand.Text()}
	if fam := v.families[file.log]; fam != nil && file.rotated() && !v.ownLog(file) && p.err == nil {
		s.Copy = slices.ContainsFunc(fam.streams, isCopy)
	}
	if !v.measure(p) || !v.openProbe(p) {
		if errors.Is(p.err, errMoved) || errors.Is(p.err, errUnfinished) {
			return
		}
		if v.warn(file.name, p.err); !history {
			v.unreadable = append(v.unreadable, file)
			return
		}
		s.failed = true
	}
	delete(v.archives, idOf(file.info))
	s.Sealed = p.archived
	s.setHead(trimZeros(p.head))
	v.take(s, p)
	switch {
	case s.Copy && p.archived:
		s.Read, s.Offset = p.size, p.size // a tail would cost another pass
	case s.Copy || history:
		s.skipToEnd()
	}
	v.trace("a new stream", s)
}

// recordOf returns the record of a file's glob or, if that is new, of one that
// it has just replaced: editing a glob must not turn unread lines into history.
func (v *survey) recordOf(file *found) *globRecord {
	record := v.globs[file.cover.glob]
	if record.first {
		for glob, earlier := range v.globs {
			if !earlier.first && earlier.Since <= record.Since && earlier.Gone == v.now.Unix() && doublestar.MatchUnvalidated(glob, file.path) {
				record = earlier
			}
		}
	}
	return record
}
