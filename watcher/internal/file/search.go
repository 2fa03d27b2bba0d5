package file

import (
	"cmp"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// timeSlack allows for file systems and tools that round times.
const timeSlack = int64(2 * time.Second)

// maxSearches is the number of surveys that search for a stream. Files move
// while they are being searched, so one may miss it.
const maxSearches = 3

// A search looks for the streams that no listed file holds any more. It looks in
// the log's folder, in the folders directly under it, and in rotated_paths.
//
// It only learns schemes. With those, the next listing has the files that were
// found, and treats them like rotations of the usual names.
type search struct {
	*survey
	// folders is a walker of its own, because these folders are not watched.
	folders *walker
	since   int64             // Files that have not changed since then are of no interest.
	known   map[string]*found // the listed files, by name
	holding map[*found]*stream
	stems   map[string]bool   // of the logs that have been read; nil until needed
	places  map[string]*place // by folder or glob
}

// A place is the recently changed files of a log's folders, or of one glob of rotated_paths.
type place struct {
	files   []*found
	byInode map[uint64]*found
	byHead  map[string][]*found // by each sum of their first bytes; nil until needed
	byStem  map[string][]*found // by each stem that their names could have; likewise
	// declared is set for rotated_paths, whose files are known to be rotations.
	declared bool
}

// searchForMissing is the third stage of a survey.
func (v *survey) searchForMissing() {
	var missing []*stream
	for _, s := range v.streams {
		if s.cover == nil || s.Copy {
			s.searches = 0
		}
		if s.searches == maxSearches || s.searches > 0 && v.listings == 1 {
			missing = append(missing, s)
		}
	}
	unknownLogs := v.logsMadeWhileDown()
	if len(missing)+len(unknownLogs) == 0 {
		return
	}
	x := &search{survey: v, folders: newWalker(), since: math.MaxInt64, known: map[string]*found{}, holding: map[*found]*stream{}, places: map[string]*place{}}
	for _, file := range v.files {
		x.known[file.name] = file
	}
	for s, file := range v.holders {
		x.holding[file] = s
	}
	for _, s := range missing {
		x.since = min(x.since, s.Modified-timeSlack)
	}
	for _, since := range unknownLogs {
		x.since = min(x.since, since)
	}
	for _, s := range missing {
		s.searches--
		if x.findByContent(s) {
			s.searches = 0
		} else if s.unwatched || s.blank() {
			x.findByName(s.Log, s.cover, s.Modified, true)
		}
	}
	if v.relist {
		return // Those logs may turn out to be rotations themselves.
	}
	for file, since := range unknownLogs {
		x.findByName(file.log, file.cover, since, false)
	}
}

// logsMadeWhileDown returns the logs that may have rotations although no stream
// of them is known, each with the time since which its path is followed.
func (v *survey) logsMadeWhileDown() map[*found]int64 {
	logs := map[*found]int64{}
	for _, file := range v.loose {
		if !v.startingUp || file.rotated() || len(v.discovery.facts(file.path).bases) > 0 || v.families[file.log] != nil {
			continue
		}
		if since, first := v.globs.followedSince(file.path); !first {
			logs[file] = since
		}
	}
	return logs
}

// placesOf returns where a log's rotations may be.
func (x *search) placesOf(log string, c *cover) []*place {
	folder := filepath.Dir(log)
	if x.places[folder] == nil {
		x.places[folder] = x.newPlace(x.folderAndChildren(folder), "")
	}
	places := []*place{x.places[folder]}
	for _, source := range c.sources {
		for _, glob := range source.RotatedPaths {
			if x.places[glob] == nil {
				x.places[glob] = x.newPlace(x.folders.folders(globOfFiles(glob)), globOfFiles(glob))
			}
			places = append(places, x.places[glob])
		}
	}
	return places
}

// globOfFiles takes the name of a folder for all files in it.
func globOfFiles(glob string) string {
	if info, err := os.Stat(glob); err == nil && info.IsDir() {
		return join(glob, "*")
	}
	return glob
}

func (x *search) folderAndChildren(folder string) []string {
	folders := []string{folder}
	for _, entry := range x.folders.list(folder) {
		if entry.IsDir() || entry.Type()&fs.ModeSymlink != 0 {
			folders = append(folders, join(folder, entry.Name()))
		}
	}
	return folders
}

// newPlace gathers the files of folders or, with a glob, those that it matches.
func (x *search) newPlace(folders []string, glob string) *place {
	p := &place{byInode: map[uint64]*found{}, declared: glob != ""}
	for _, folder := range folders {
		target := resolve(folder)
		for _, entry := range x.folders.list(folder) {
			if !entry.Type().IsRegular() || p.declared && !doublestar.MatchUnvalidated(glob, join(folder, entry.Name())) {
				continue
			}
			file := x.fileAt(join(target, entry.Name()))
			if file == nil {
				continue
			}
			if _, changed := timesOf(file.info); max(changed, file.modified()) >= x.since {
				p.files = append(p.files, file)
				p.byInode[idOf(file.info).Inode] = file
			}
		}
	}
	return p
}

// fileAt returns the file of a name, or nil if it cannot be a missing stream's.
func (x *search) fileAt(name string) *found {
	if file := x.known[name]; file != nil {
		if s := x.holding[file]; s != nil && !s.Copy && !s.untouched() {
			return nil
		}
		return file
	}
	if log, ok := rsyncTarget(filepath.Base(name)); ok && x.families[join(filepath.Dir(name), log)] != nil {
		return nil
	}
	info, err := os.Stat(name)
	if err != nil {
		return nil
	}
	x.known[name] = &found{name: name, info: info}
	return x.known[name]
}

// findByContent looks for the file that holds a stream now.
func (x *search) findByContent(s *stream) bool {
	// Many logs may start with one banner. Reading them all for each would take quadratic time.
	const maxTries = 32
	for _, p := range x.placesOf(s.Log, s.cover) {
		var candidates []*found
		if file := p.byInode[s.Inode]; file != nil && s.isFile(file) && file.name != s.Log {
			candidates = append(candidates, file)
		}
		for _, file := range x.withHeadOf(s, p) {
			if x.couldBeCopy(file, s, p) {
				candidates = append(candidates, file)
			}
		}
		slices.SortStableFunc(candidates, func(a, b *found) int { return cmp.Compare(s.unlikeness(a), s.unlikeness(b)) })
		for _, file := range candidates[:min(len(candidates), maxTries)] {
			if x.holds(file, s) {
				s.relocated = true
				x.learnFrom(file, s, p)
				return true
			}
		}
	}
	return false
}

// unlikeness ranks the files that may hold a stream: its own inode first, then
// those that are named after its log.
func (s *stream) unlikeness(file *found) int {
	switch {
	case idOf(file.info).Inode == s.Inode:
		return 0
	case hasStem(file.name, s.Log):
		return 1
	default:
		return 2
	}
}

// withHeadOf returns the files of a place that start as a stream does.
func (x *search) withHeadOf(s *stream, p *place) []*found {
	if s.blank() {
		return nil
	}
	if p.byHead == nil {
		p.byHead = map[string][]*found{}
		for _, file := range p.files {
			var known fingerprint
			known.setHead(zeros.Trim(x.probe(file).head))
			for _, sum := range known.headKeys() {
				p.byHead[sum] = append(p.byHead[sum], file)
			}
		}
	}
	keys := s.headKeys()
	return p.byHead[keys[len(keys)-1]]
}

// couldBeCopy keeps another log with the same first lines from passing for a copy.
func (x *search) couldBeCopy(file *found, s *stream, p *place) bool {
	switch {
	case file.log == s.Log:
		return file.rotated()
	case file.log != "" && file.rotated() && file.log != uncompressedName(file.name):
		return false // It is a rotation of another log.
	case x.isNamedAfterOther(file, s.Log):
		return false
	case x.probe(file).archived:
		return true
	case file.followed && x.families[file.log] != nil && x.families[file.log].hasBeenRead():
		return false
	}
	long := s.Read >= fingerprintSize
	related := p.declared || hasStem(file.name, s.Log)
	if file.followed {
		related = related || long && s.truncated
	} else {
		related = related || long || s.truncated && !s.rewritten
	}
	return related && !s.isOlder(file)
}

// isNamedAfterOther reports whether a file's name fits another known log better.
func (x *search) isNamedAfterOther(file *found, log string) bool {
	if x.stems == nil {
		x.stems = map[string]bool{}
		for other, fam := range x.families {
			x.stems[stemOf(other)] = x.stems[stemOf(other)] || fam.hasBeenRead()
		}
	}
	ownSize, base := 0, filepath.Base(file.name)
	if hasStem(file.name, log) {
		ownSize = len(stemOf(log))
	}
	for at := range tokenRuns(base) {
		// A stem like the 0 of 0.log says nothing.
		if stem := base[at.from:at.to]; len(stem) > ownSize && x.stems[stem] && strings.Trim(stem, "0123456789") != "" {
			return true
		}
	}
	return false
}

// isOlder reports whether a file was made before the stream's last known write.
// A copy that was made a moment earlier does not count as older.
func (s *stream) isOlder(file *found) bool {
	born := birthOf(file.name, idOf(file.info))
	return born != 0 && born < s.Modified-timeSlack
}

// holds reports whether a file has all that was read of a stream.
func (x *search) holds(file *found, s *stream) bool {
	p := x.probe(file)
	if s.blank() || x.isArchiveOf(p, s) {
		return true
	}
	if !x.openProbe(p) {
		return false
	}
	_, same, _ := s.check(p.content)
	// The last lines may have been read between a copy and its truncation.
	isShorterCopy := s.truncated && !p.archived && p.size < s.Read && hasStem(file.name, s.Log) && s.hasHead(p.head)
	return same || isShorterCopy
}

// learnFrom notes the scheme of a file that holds a stream.
func (x *search) learnFrom(file *found, s *stream, p *place) {
	if file.log == s.Log {
		return // The listing has it already.
	}
	x.learn(schemeOf(file.name, s.Log), s.Log)
	// In rotated_paths, names that say nothing can belong only to a source's one log.
	if !p.declared || hasStem(file.name, s.Log) || x.hasOtherLogs(s) {
		return
	}
	for _, other := range p.files {
		if other.log == "" && other.modified() >= s.Modified {
			x.learn(schemeOf(other.name, s.Log), s.Log)
		}
	}
}

func (x *search) hasOtherLogs(s *stream) bool {
	return slices.ContainsFunc(x.files, func(file *found) bool {
		return file.log != s.Log && file.cover.sources[0].Name == s.cover.sources[0].Name
	})
}

// findByName looks for rotations of a log that were written since a time. That
// is needed if no content is known to look for, or if that content is gone.
func (x *search) findByName(log string, c *cover, since int64, wasRotated bool) {
	for _, p := range x.placesOf(log, c) {
		for _, file := range p.withStem(stemOf(log)) {
			if file.name == log || file.log == log || file.modified() < since-timeSlack || !isNamedAfter(file.name, log) {
				continue
			}
			if x.discovery.belongsToOther(file.name, log, x.folders) || x.isNamedAfterOther(file, log) {
				continue
			}
			if x.hasTellingName(file, log, p) && !c.excludes(file.name) || wasRotated && x.fitsInTime(file, log, since) {
				x.learn(schemeOf(file.name, log), log)
			}
		}
	}
}

func (p *place) withStem(stem string) []*found {
	if p.byStem == nil {
		p.byStem = map[string][]*found{}
		for _, file := range p.files {
			base := filepath.Base(file.name)
			for at := range tokenRuns(base) {
				p.byStem[base[at.from:at.to]] = append(p.byStem[base[at.from:at.to]], file)
			}
		}
	}
	return p.byStem[stem]
}

// hasTellingName reports whether no log that is still written would have the file's name.
func (x *search) hasTellingName(file *found, log string, p *place) bool {
	if plain := uncompressedName(file.name); plain != file.name {
		_, err := os.Lstat(plain)
		return err != nil
	}
	name := rotationOf(filepath.Base(file.name))
	return p.declared || !name.doubtful && slices.Contains(name.bases, filepath.Base(log))
}

// fitsInTime reports whether a file was made after the log's last known write,
// and was complete when the log's current file was made.
func (x *search) fitsInTime(file *found, log string, since int64) bool {
	if filepath.Base(file.name) == filepath.Base(log) && !isDatedFolder(filepath.Dir(file.name)) {
		return false // It is another service's log of the same name.
	}
	if born := birthOf(file.name, idOf(file.info)); born != 0 && born < since {
		return false
	}
	if uncompressedName(file.name) != file.name {
		return true
	}
	current := x.known[log]
	if current == nil {
		return false
	}
	made := birthOf(log, idOf(current.info))
	if made <= since { // It was truncated, or its age is not known.
		made = current.modified()
	}
	return file.modified() <= made
}

// learn adds a scheme to a log's, and asks for another listing if it is new.
func (v *survey) learn(s scheme, log string) {
	if key := (rotationScheme{s, log}); !v.schemes[key] {
		v.schemes[key], v.relist = true, true
		v.log.Debug("rotations are looked for under another name", "log", log, "scheme", s)
	}
}
