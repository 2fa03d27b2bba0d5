package identity

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// A search looks for the streams that no listed file holds any more. It looks in
// the log's folder, in the folders directly under it, and in rotated_paths.
//
// It only learns schemes. With those, the next listing has the files that were
// found, and treats them like rotations of the usual names.
type search struct {
	*survey
	*places
	// readStems has the stems of the logs that have been read. It is nil until needed.
	readStems map[string]bool
}

// searchForMissing is the third stage of a survey.
func searchForMissing(v *survey) {
	since := int64(math.MaxInt64)
	var missing []*stream.Stream
	for _, s := range v.table.Streams {
		if s.Cover == nil || s.Copy {
			s.Loss.SearchesLeft = 0
		}
		if s.Loss.SearchesLeft == stream.MaxSearches || s.Loss.SearchesLeft > 0 && v.listings == 1 {
			missing = append(missing, s)
			since = min(since, cmp.Or(s.Loss.EmptyAt, s.Modified)-timeSlack)
		} else if s.Loss.SearchesLeft == 0 {
			s.Loss.EmptyAt = 0
		}
	}
	unknownLogs := logsMadeWhileDown(v)
	if len(missing)+len(unknownLogs) == 0 {
		return
	}
	for _, followedSince := range unknownLogs {
		since = min(since, followedSince)
	}

	x := &search{survey: v, places: newPlaces(v, since)}
	for _, s := range missing {
		x.searchFor(s)
	}
	if v.hasNewScheme {
		return // The unknown logs may turn out to be rotations themselves.
	}
	for file, followedSince := range unknownLogs {
		x.findByName(file.Log, file.Cover, followedSince, false)
	}
}

// searchFor uses up one of a stream's searches.
func (x *search) searchFor(s *stream.Stream) {
	s.Loss.SearchesLeft--
	if s.Loss.EmptyAt != 0 && s.IsCurrent() {
		x.findByName(s.Log, s.Cover, s.Loss.EmptyAt, false)
		return
	}
	isFound := x.findByContent(s)
	// A missing stream is searched for until it is assigned, because the file
	// that was found may be compressed before the next listing.
	if isFound && s.HasFile() {
		s.Loss.SearchesLeft = 0
	}
	// Later generations may have names that the one found does not lead to.
	if s.Loss.Unwatched || !isFound && s.IsBlank() {
		x.findByName(s.Log, s.Cover, s.Modified, true)
	}
}

// logsMadeWhileDown returns the logs that may have rotations although no stream
// of them is known, each with the time since which its path is followed.
func logsMadeWhileDown(v *survey) map[*discovery.File]int64 {
	if !v.startingUp {
		return nil
	}
	logs := map[*discovery.File]int64{}
	for _, file := range v.unassigned {
		if file.IsRotated() || len(v.lister.Facts(file.Path).Bases) > 0 || v.table.Families[file.Log] != nil {
			continue
		}
		if since, isNewPath := v.history.FollowedSince(file.Path); !isNewPath {
			logs[file] = since
		}
	}
	return logs
}

// findByContent looks for the file that holds a stream now.
func (x *search) findByContent(s *stream.Stream) bool {
	// Many logs may start with one banner. Reading them all for each would take quadratic time.
	const maxTries = 32
	for _, p := range x.placesOf(s.Log, s.Cover) {
		tries := 0
		for file := range x.candidates(s, p) {
			if x.holds(file, s) {
				s.Loss.Relocated = true
				x.learnFrom(file, s, p)
				return true
			}
			tries++
			if tries == maxTries {
				break
			}
		}
	}
	return false
}

// candidates yields the files of a place that may hold a stream: the one with its
// inode, then those that are named after its log, and then others that start alike.
func (x *search) candidates(s *stream.Stream, p *place) iter.Seq[*discovery.File] {
	const maxUnrelated = 128
	return func(yield func(*discovery.File) bool) {
		if file := p.byInode[s.Inode]; file != nil && s.IsIn(file) && file.Name != s.Log && !yield(file) {
			return
		}
		if s.IsBlank() {
			return
		}
		keys := s.HeadKeys()
		key := keys[len(keys)-1]
		for _, file := range p.withStem(naming.StemOf(s.Log)) {
			if slices.Contains(headKeysOf(x.probes.of(file)), key) && x.couldBeCopy(file, s, p) && !yield(file) {
				return
			}
		}
		alike := p.withHeadKey(key, x.probes)
		for _, file := range alike[:min(len(alike), maxUnrelated)] {
			if !naming.HasStem(file.Name, s.Log) && x.couldBeCopy(file, s, p) && !yield(file) {
				return
			}
		}
	}
}

// couldBeCopy keeps another log with the same first lines from passing for a copy.
func (x *search) couldBeCopy(file *discovery.File, s *stream.Stream, p *place) bool {
	family := x.table.Families[file.Log]
	switch {
	case file.Log == s.Log:
		return file.IsRotated()
	case file.Log != "" && file.IsRotated() && file.Log != naming.Uncompressed(file.Name):
		return false // It is a rotation of another log.
	case x.isNamedAfterOther(file, s.Log):
		return false
	case x.probes.of(file).isArchive:
		return true
	case file.Followed && family != nil && family.HasBeenRead():
		return false
	}
	isLong := s.Read >= content.FingerprintSize
	isRelated := p.isDeclared || naming.HasStem(file.Name, s.Log)
	if file.Followed {
		isRelated = isRelated || isLong && s.Loss.Truncated
	} else {
		isRelated = isRelated || isLong || s.Loss.Truncated && !s.Loss.Rewritten
	}
	if !isRelated {
		return false
	}
	// A copy is made after the last write, or a moment before it.
	born := file.Born()
	return born == 0 || born >= s.Modified-timeSlack
}

// isNamedAfterOther reports whether a file's name fits another known log better.
func (x *search) isNamedAfterOther(file *discovery.File, log string) bool {
	if x.readStems == nil {
		x.readStems = map[string]bool{}
		for other, family := range x.table.Families {
			if family.HasBeenRead() {
				x.readStems[naming.StemOf(other)] = true
			}
		}
	}
	sizeToBeat := 0
	if naming.HasStem(file.Name, log) {
		sizeToBeat = len(naming.StemOf(log))
	}
	for stem := range naming.PossibleStems(file.Name) {
		// A stem like the 0 of 0.log says nothing.
		if len(stem) > sizeToBeat && x.readStems[stem] && strings.Trim(stem, "0123456789") != "" {
			return true
		}
	}
	return false
}

// holds reports whether a file has all that was read of a stream.
func (x *search) holds(file *discovery.File, s *stream.Stream) bool {
	p := x.probes.of(file)
	if s.IsBlank() || x.probes.isArchiveOf(p, s) {
		return true
	}
	if !x.probes.open(p) {
		return false
	}
	// The last lines may have been read between a copy and its truncation.
	isShorterCopy := s.Loss.Truncated && !p.isArchive && p.size < s.Read && naming.HasStem(file.Name, s.Log) && s.HasHead(p.head)
	return isShorterCopy || s.IsContentOf(p.content)
}

// learnFrom notes the scheme of a file that holds a stream.
func (x *search) learnFrom(file *discovery.File, s *stream.Stream, p *place) {
	if file.Log == s.Log {
		return // The listing has it already.
	}
	x.learn(file.Name, s.Log)
	// In rotated_paths, names that say nothing can belong only to a source's one log.
	if !p.isDeclared || naming.HasStem(file.Name, s.Log) || x.hasOtherLogs(s) {
		return
	}
	for _, other := range p.files {
		if other.Log == "" && other.Modified() >= s.Modified {
			x.learn(other.Name, s.Log)
		}
	}
}

// hasOtherLogs reports whether a stream's source follows any other log.
func (x *search) hasOtherLogs(s *stream.Stream) bool {
	return slices.ContainsFunc(x.Files, func(file *discovery.File) bool {
		return file.Log != s.Log && file.Cover.Source().Name == s.Cover.Source().Name
	})
}
