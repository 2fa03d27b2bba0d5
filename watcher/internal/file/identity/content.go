package identity

import (
	"cmp"
	"path/filepath"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// A contentMatcher follows streams through copytruncate, through compression,
// and through any rename while they were closed.
type contentMatcher struct {
	*survey
	// candidates are the files that may hold a missing stream, by baseLog.
	candidates map[string][]*discovery.File
	// provisional has the candidates that hold a stream already. That has only been
	// taken for a copy, or not been read from yet, so it gives way.
	provisional map[*discovery.File]*stream.Stream
}

// matchByContent is the second stage of a survey.
func matchByContent(v *survey) {
	var originals, copies []*stream.Stream
	for _, s := range v.table.Streams {
		switch {
		case s.HasFile() || s.IsBlank() || s.Cover == nil:
		case s.Copy:
			copies = append(copies, s)
		default:
			originals = append(originals, s)
		}
	}
	if len(originals)+len(copies) == 0 {
		return
	}
	m := newContentMatcher(v)
	for _, missing := range [][]*stream.Stream{originals, copies} {
		slices.SortFunc(missing, compareGeneration)
		for _, s := range missing {
			m.match(s)
		}
	}
}

func newContentMatcher(v *survey) *contentMatcher {
	m := &contentMatcher{survey: v, candidates: map[string][]*discovery.File{}, provisional: map[*discovery.File]*stream.Stream{}}
	for _, file := range v.unassigned {
		m.addCandidate(file)
	}
	for s, file := range v.holders {
		// A copy looks blank if it starts with a hole.
		mayBeCopy := s.IsFresh() && (!s.IsBlank() || !s.Original)
		if file.IsRotated() && (s.Copy || mayBeCopy) {
			m.provisional[file] = s
			m.addCandidate(file)
		}
	}
	return m
}

func (m *contentMatcher) addCandidate(file *discovery.File) {
	if file.Info.Size() > 0 && !m.isBeingCompressed(file) {
		base := m.baseLog(file.Log)
		m.candidates[base] = append(m.candidates[base], file)
	}
}

// baseLog returns the log that another one's name makes it look like a rotation of.
// For most logs that is the log itself.
func (m *contentMatcher) baseLog(log string) string {
	if bases := m.lister.Facts(log).Bases; len(bases) > 0 {
		return naming.Join(filepath.Dir(log), bases[0])
	}
	return log
}

// match lets a missing stream go on in the candidate that fits best, if any does.
func (m *contentMatcher) match(s *stream.Stream) {
	base := m.baseLog(s.Log)
	files := slices.Clone(m.candidates[base])
	if s.Copy {
		files = slices.DeleteFunc(files, func(file *discovery.File) bool { return m.provisional[file] != nil })
	}
	p := m.bestHolder(s, files)
	if p == nil || !m.probes.open(p) {
		return
	}
	if other := m.provisional[p.File]; other != nil {
		delete(m.holders, other)
		m.table.Forget(other)
	}
	isChosen := func(file *discovery.File) bool { return file == p.File }
	m.candidates[base] = slices.DeleteFunc(m.candidates[base], isChosen)
	m.unassigned = slices.DeleteFunc(m.unassigned, isChosen)
	m.continueIn(s, p)
}

// bestHolder returns the oldest file that has all that was read of s or, failing
// that, the newest that is a copy of s made just before the last lines were read.
func (m *contentMatcher) bestHolder(s *stream.Stream, files []*discovery.File) (shorter *probe) {
	slices.SortFunc(files, func(a, b *discovery.File) int {
		return cmp.Or(cmp.Compare(a.Modified(), b.Modified()), b.Number-a.Number)
	})
	// A file that is much older than the last write can only be the archive of a
	// copy, so those come last, and must have just the stream's size.
	isOld := func(file *discovery.File) bool { return file.Modified() < s.Modified-int64(time.Minute) }
	if recent := slices.IndexFunc(files, func(file *discovery.File) bool { return !isOld(file) }); recent > 0 {
		files = slices.Concat(files[recent:], files[:recent])
	}
	for _, file := range files {
		// A new file under a log's name is a new generation, however alike.
		if !naming.IsCompressed(file.Name) && (!file.IsRotated() || isOld(file)) {
			continue
		}
		p := m.probes.of(file)
		if !s.Resembles(p.head) {
			continue
		}
		if m.probes.isArchiveOf(p, s) {
			return p
		}
		if !m.probes.openWhole(p) || isOld(file) && p.size != s.Size {
			continue
		}
		if s.IsContentOf(p.content) {
			return p
		}
		if p.size < max(s.Read, int64(s.HeadSize)) && file.IsRotated() && file.Modified() < s.Modified+timeSlack {
			shorter = p
		}
	}
	return shorter
}
