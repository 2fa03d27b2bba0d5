package file

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/archive"
	"github.com/logkarp/logkarp/watcher/internal/readat"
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
		if file.rotated() && (s.Copy || s.untouched() && !s.blank()) {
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
		plain := uncompressedName(file.name) == file.name
		if plain && (!file.rotated() || dated(file)) {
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
		if p.size < max(s.Read, int64(s.HeadSize)) && file.rotated() && file.info.ModTime().Before(last.Add(slack)) {
			shorter = p
		}
	}
	return shorter
}

// move makes p's file the holder of s.
func (v *survey) move(s *stream, p *probe) {
	s.Sealed = p.archived || s.truncated
	s.Truncated = s.Truncated || s.truncated
	// A name that could have been another log's has now proved to be a rotation's.
	seemsOwnLog := p.doubtful || p.log != s.Log && p.log == uncompressedName(p.name)
	if seemsOwnLog && p.scheme == "" && p.name != s.Log {
		p.log, p.scheme = s.Log, schemeOf(p.name, s.Log)
		v.learn(p.scheme, p.log)
	}
	if !s.Copy && !s.Archive {
		v.reportDamage(p)
	}
	v.take(s, p)
	if p.size < s.Read {
		if s.next() > p.size {
			v.finish(s)
		}
		resume := min(s.Offset, p.size)
		s.skipTo(p.size)
		s.Offset = resume
	}
	s.setHead(nil)
	s.extendHead(readat.Some(withHoles{bytes.NewReader(p.head), s.Holes}, 0, fingerprintSize))
	s.zerosTo, s.truncated, s.rewritten = 0, false, false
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

// addNew is the fourth stage of a survey.
func (v *survey) addNew() {
	// Copies are recognised by their originals, so those come first.
	order := func(file *found) int {
		if !file.rotated() {
			return 0
		}
		return 1 + len(file.name) - len(uncompressedName(file.name))
	}
	slices.SortStableFunc(v.loose, func(a, b *found) int { return order(a) - order(b) })
	v.reportNeverRead(v.unreadable)
	v.unreadable = nil
	loose := map[fileID]bool{}
	for _, file := range v.loose {
		loose[idOf(file.info)] = true
		v.add(file)
	}
	maps.DeleteFunc(v.archives, func(id fileID, _ measurement) bool { return !loose[id] })
}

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
)

func (v *survey) ageOf(file *found) age {
	since, first := v.globs.followedSince(file.path)
	fromStart := file.followed && (file.cover.sources[0].Start == configs.StartBeginning || v.reread)
	old := file.modified() < since
	archived := uncompressedName(file.name) != file.name
	switch {
	case file.stranger:
		return ageIgnored
	case v.reread && first && v.now.Sub(file.info.ModTime()) < v.forgetMount:
		return ageNew // It may have been unread when the state was lost.
	case !first && v.predatesItsLog(file):
		return ageIgnored
	case fromStart:
		return ageNew
	case old && (archived || !file.followed && !first):
		return ageIgnored
	case first || old && v.wasUnseen(file.name):
		return ageHistory
	default:
		return ageNew
	}
}

// predatesItsLog reports whether a rotation is older than every known generation
// of its log. It was then read under another name, or was never to be read.
func (v *survey) predatesItsLog(file *found) bool {
	oldest, known := v.oldest[file.log]
	clockWentBack := oldest > v.now.UnixNano()
	return known && !clockWentBack && file.rotated() && !file.doubtful && v.warned[file.name] == "" && file.modified() < oldest-timeSlack
}

// wasUnseen reports whether a file lies in a folder that could not be listed at first.
func (v *survey) wasUnseen(name string) bool {
	for folder := range v.unseenFolders {
		if isWithin(name, folder) {
			return true
		}
	}
	return false
}

func (v *survey) add(file *found) {
	age := v.ageOf(file)
	if age == ageIgnored || v.compressing(file) || file.rotated() && file.info.Size() == 0 {
		return
	}
	p := v.probe(file)
	s := &stream{id: rand.Text(), firstSeen: v.now}
	if fam := v.families[file.log]; fam != nil && file.rotated() && !v.ownLog(file) && p.err == nil {
		s.Copy = slices.ContainsFunc(fam.streams, func(other *stream) bool { return v.isCopyOf(p, other) })
		s.Truncated = fam.isCopyTruncated()
	}
	if !v.measure(p) || !v.openProbe(p) {
		switch {
		case errors.Is(p.err, errMoved) || errors.Is(p.err, errUnfinished):
			return
		case archive.IsUndecodable(p.err) && file.rotated():
			v.addUndecodable(p, age == ageHistory)
			return
		}
		v.warn(file.name, p.err)
		if age != ageHistory || archive.IsUndecodable(p.err) {
			v.unreadable = append(v.unreadable, file)
			return
		}
		s.failed = true
	}
	delete(v.archives, idOf(file.info))
	s.Sealed = p.archived
	s.extendHead(p.head)
	v.take(s, p)
	switch {
	case s.Copy && p.archived:
		s.Read, s.Offset = p.size, p.size // A tail would cost another pass.
	case s.Copy || age == ageHistory:
		s.skipToEnd()
	default:
		v.reportDamage(p)
	}
	v.trace("a new stream", s)
}

// isCopyTruncated reports whether the log's file has outlasted the last rotation.
func (fam *family) isCopyTruncated() bool {
	var latest *stream
	for _, s := range fam.streams {
		if !s.Copy && (!s.untouched() || s.blank() && s.Generation > 0) && (latest == nil || s.Generation > latest.Generation) {
			latest = s
		}
	}
	return latest != nil && (latest.Truncated || latest.truncated || latest.blank() && latest.current())
}
