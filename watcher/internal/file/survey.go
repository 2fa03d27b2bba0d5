package file

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/archive"
)

// A survey decides, from one listing, which file holds which stream:
//
//  1. A file with a stream's inode holds it, if its content still fits.
//  2. A stream that is left with no file takes the copy or archive that fits.
//  3. A stream that is still missing is searched for under other names. If that
//     shows how its log is rotated, the survey lists the files once more.
//  4. Any other file is history, a copy of a stream, or a new stream.
//  5. A new stream that is a longer copy of the one it replaced gives way to that.
//
// Files move while they are being listed. So a new stream is read only after a
// further survey has found nothing new in its family.
type survey struct {
	*Follower
	listing
	now       time.Time
	holders   map[*stream]*found
	loose     []*found // files that hold no stream
	probes    map[*found]*probe
	lastProbe *probe
	primed    map[*stream]bool // those that had content before the listing
	read      []*stream        // see streamsRead

	schemes  map[rotationScheme]bool
	listings int
	relist   bool // a scheme has been learned since the listing
	// oldest has, for each log, the last write to its oldest known generation.
	oldest map[string]int64
}

func (f *Follower) survey() {
	v := f.newSurvey()
	const maxListings = 3
	for v.listings < maxListings {
		v.listFiles()
		v.matchByInode()
		v.matchByContent()
		v.searchForMissing()
		if !v.relist {
			break
		}
	}
	v.addNew()
	v.continueReplaced()
	v.releaseProbes()
	again := v.settle()
	v.tidy()
	f.followPipes(v.listing.pipes)

	f.schedule(v.now)
	if f.waker.watch(v.folderSet()) || again {
		f.surveySoon()
	}
	if len(f.discovery.sources) == 0 && len(f.streams) == 0 {
		f.surveyAt = v.now.Add(time.Hour)
	}
}

func (f *Follower) newSurvey() *survey {
	v := &survey{Follower: f, now: time.Now(), primed: map[*stream]bool{}, schemes: map[rotationScheme]bool{}, oldest: map[string]int64{}}
	f.awaitedAt = time.Time{}
	f.outbox.Checkpoints = append(f.outbox.Checkpoints, f.globs.update(f.discovery.sources, v.now, f.forgetMount)...)
	for _, s := range f.streams {
		if !s.ready && s.verified && s.Size > 0 {
			v.primed[s] = true
		}
		s.failed = false
		if s.Scheme != "" {
			v.schemes[rotationScheme{s.Scheme, s.Log}] = true
		}
		if oldest, ok := v.oldest[s.Log]; (!s.untouched() || s.blank()) && (!ok || s.Modified < oldest) {
			v.oldest[s.Log] = s.Modified
		}
	}
	return v
}

func (v *survey) listFiles() {
	v.listings++
	v.releaseProbes()
	v.holders, v.probes, v.loose, v.relist = map[*stream]*found{}, map[*found]*probe{}, nil, false
	v.listing = v.discovery.list(v.pathOfLog, slices.Collect(maps.Keys(v.schemes)))
	v.listed = make(map[string]bool, len(v.files))
	for _, file := range v.files {
		v.listed[file.name] = true
	}
}

// pathOfLog returns what events call a log that has been followed, or "".
func (v *survey) pathOfLog(log string) string {
	fam := v.families[log]
	if fam == nil || len(fam.streams) == 0 {
		return ""
	}
	return fam.streams[len(fam.streams)-1].Path
}

func (v *survey) releaseProbes() {
	for _, p := range v.probes {
		p.release()
	}
}

func (v *survey) trace(what string, s *stream) {
	v.log.Debug(what, "stream", s.id, "file", s.Holder, "offset", s.Offset, "size", s.Size, "copy", s.Copy)
}

func (v *survey) folderSet() map[string]bool {
	folders := map[string]bool{}
	for folder := range v.awaited {
		folders[resolve(folder)] = true
	}
	for folder := range v.entries {
		folders[resolve(folder)] = true
	}
	return folders
}

// settle lets the families in which nothing has changed be read. It reports
// whether some stream waits for another survey.
func (v *survey) settle() (again bool) {
	v.byName = make(map[string]*stream, len(v.holders))
	for s, file := range v.holders {
		v.byName[file.name] = s
	}
	for log, fam := range v.families {
		if len(fam.streams) == 0 {
			delete(v.families, log)
		} else if v.settleFamily(fam, !fam.changed && !v.torn[log]) {
			again = true
		}
	}
	return again
}

func (v *survey) settleFamily(fam *family, calm bool) (again bool) {
	if fam.changed {
		v.sequence(fam)
	}
	fam.changed = false
	fam.inOrder()
	if slices.ContainsFunc(fam.streams, func(s *stream) bool { return s.searches > 0 }) {
		calm, again = false, true
	}
	isDue := func(s *stream) bool { return !s.ready && calm && v.primed[s] && s.Gone == 0 && !s.Copy }
	for _, s := range fam.streams {
		s.held = isDue(s) && s.Read == 0 && v.awaitsCopying(s)
		if isDue(s) && !s.held {
			v.skipSurvivingStart(s)
		}
	}
	// A stream that seems lost may yet go on in the file that is being copied.
	waiting := slices.ContainsFunc(fam.streams, func(s *stream) bool { return s.held })
	for _, s := range slices.Clone(fam.streams) {
		switch {
		case s.Gone != 0:
			again = again || !calm
			if calm && !waiting && !s.searched {
				v.giveUp(s)
			}
			continue
		case s.held:
		case s.Copy && !s.Archive:
			again = v.checkCopy(s, calm) || again
		case isDue(s) && v.hasBecomeArchive(s):
			v.drop(s)
			again = true
			continue
		case isDue(s):
			v.checkOriginal(s)
			s.ready = true
		case !s.ready && !s.Copy && s.Size > 0 && !s.failed || s.suspect:
			again = true
		}
		v.surveyBy(s.holeWait.until)
		v.surveyBy(s.rewriteAt)
		if s.ready && (s.next() < s.Size || s.holesChanged) && !s.Copy {
			v.enqueue(fam)
		}
	}
	return again
}

// hasBecomeArchive recognises a file that was too short to show its format when it was opened.
func (v *survey) hasBecomeArchive(s *stream) bool {
	if s.Read > 0 || s.Archive || v.reopen(s) != nil {
		return false
	}
	isArchive, _ := archive.Detect(s.content.file)
	return isArchive
}

// sequence numbers the generations that have not been read from yet. Those that
// have a number keep their order, and new ones go among them by their times.
func (v *survey) sequence(fam *family) {
	var ordered, unordered, current []*stream
	for _, s := range fam.streams {
		switch {
		case !s.untouched():
		case s.current():
			current = append(current, s)
		case s.Generation > 0:
			ordered = append(ordered, s)
		default:
			unordered = append(unordered, s)
		}
	}
	slices.SortFunc(ordered, func(a, b *stream) int { return cmp.Compare(a.Generation, b.Generation) })
	slices.SortFunc(unordered, compareAge)
	var all []*stream
	for _, s := range ordered {
		for len(unordered) > 0 && unordered[0].Modified <= s.Modified && (unordered[0].Archive || !s.Archive) {
			all, unordered = append(all, unordered[0]), unordered[1:]
		}
		all = append(all, s)
	}
	for _, s := range slices.Concat(all, unordered, current) {
		v.generation++
		s.Generation, v.changed[s] = v.generation, true
	}
}

// compareAge puts older rotations first. Archives come before plain files,
// because one may be dated by its compression, which can come a rotation later.
func compareAge(a, b *stream) int {
	if a.Archive != b.Archive {
		if a.Archive {
			return -1
		}
		return 1
	}
	return cmp.Or(cmp.Compare(a.Modified, b.Modified), b.number-a.number, cmp.Compare(a.Holder, b.Holder))
}

// tidy closes the files that are done with, and forgets those that are gone.
func (v *survey) tidy() {
	for _, s := range v.streams {
		switch idle := v.now.Sub(s.active) >= v.retire; {
		case v.holders[s] == nil && v.isOutOfSight(s):
		case s.Gone != 0:
			keep := v.forget
			if s.cover == nil || len(v.list(filepath.Dir(s.Holder))) == 0 {
				keep = v.forgetMount
			}
			if v.now.Sub(time.Unix(s.Gone, 0)) > keep || s.blank() && s.searched {
				v.drop(s)
			}
		case s.unread():
		case s.Copy || s.Sealed || idle && !s.followed:
			v.retireFramer(s)
			v.close(s)
			if v.holders[s] == nil && idle {
				v.orphan(s)
				s.searched, s.searches = true, 0 // It is not lost, but done with.
			}
		}
	}
	for path, err := range v.errs {
		v.warn(path, err)
	}
	maps.DeleteFunc(v.warned, func(path, _ string) bool { return v.errs[path] == nil && !v.listed[path] })
	v.listErrors, v.startingUp = v.errs, v.startingUp && len(v.discovery.sources) == 0
	maps.DeleteFunc(v.unseenFolders, func(folder string, _ bool) bool { return !v.isHidden(folder) })
	for _, entry := range v.globs {
		if entry.first {
			for path := range v.errs {
				v.unseenFolders[path] = true
			}
		}
		entry.first = false
	}
}
