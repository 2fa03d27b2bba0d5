package watcher

import (
	"cmp"
	"encoding/json"
	"maps"
	"path/filepath"
	"slices"
	"time"
)

const globPrefix = "glob/"

// A globRecord says since when a glob is followed. It is kept by glob, not by
// source, so that renaming a source changes nothing.
type globRecord struct {
	Since int64 `json:"since"`          // in Unix nanoseconds
	Gone  int64 `json:"gone,omitempty"` // the Unix second in which it left the config
	first bool  // no survey has ended since
}

// A survey decides, from one listing, which file holds which stream:
//
//  1. A file with a stream's inode holds it, if its content still fits.
//  2. A stream that is left with no file takes the copy or archive that fits.
//  3. Any other file is history, a copy of a stream, or a new stream.
//
// Files move while they are being listed. So a new stream is read only after a
// further survey has found nothing new in its family.
type survey struct {
	*follower
	listing
	now       time.Time
	holders   map[*stream]*found
	loose     []*found // files that hold no stream
	probes    map[*found]*probe
	lastProbe *probe
	primed    map[*stream]bool // those that had content before the listing
}

func (f *follower) survey() {
	v := survey{follower: f, now: time.Now(), holders: map[*stream]*found{}, probes: map[*found]*probe{}, primed: map[*stream]bool{}}
	f.noteGlobs(v.now)
	for _, s := range f.streams {
		if !s.ready && s.verified && s.Size > 0 {
			v.primed[s] = true
		}
		s.failed = false
	}
	v.listing = f.discovery.list(func(log string) bool { return f.families[log] != nil })
	f.listed = make(map[string]bool, len(v.files))
	for _, file := range v.files {
		f.listed[file.name] = true
	}

	v.matchByInode()
	v.matchByContent()
	v.addNew()
	for _, p := range v.probes {
		p.release()
	}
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

// noteGlobs keeps the glob records in step with the config.
func (f *follower) noteGlobs(now time.Time) {
	store := func(glob string, record *globRecord) {
		checkpoint := Checkpoint{Key: globPrefix + glob}
		if f.globs[glob] = record; record == nil {
			delete(f.globs, glob)
		} else {
			checkpoint.Value, _ = json.Marshal(record) // plain values cannot fail
		}
		f.outbox.Checkpoints = append(f.outbox.Checkpoints, checkpoint)
	}
	configured := map[string]bool{}
	for _, s := range f.discovery.sources {
		for _, glob := range s.Paths {
			configured[glob] = true
			if record := f.globs[glob]; record == nil {
				store(glob, &globRecord{Since: now.UnixNano(), first: true})
			} else if record.Gone != 0 {
				store(glob, &globRecord{Since: record.Since})
			}
		}
	}
	for glob, record := range f.globs {
		switch {
		case configured[glob]:
		case record.Gone == 0:
			store(glob, &globRecord{Since: record.Since, Gone: now.Unix()})
		case now.Sub(time.Unix(record.Gone, 0)) > f.forgetMount:
			store(glob, nil)
		}
	}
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
			continue
		}
		calm := !fam.changed && !v.torn
		if fam.changed {
			v.sequence(fam)
		}
		fam.changed = false
		fam.inOrder()
		for _, s := range fam.streams {
			switch {
			case s.Gone != 0:
				if again = again || !calm; calm && !s.searched {
					v.giveUp(s)
				}
				continue
			case s.Copy && !s.Archive:
				again = v.checkCopy(s, calm) || again
			case !s.ready && calm && v.primed[s]:
				v.checkOriginal(s)
				s.ready = true
			case !s.ready && s.Size > 0 && !s.failed || s.suspect:
				again = true
			}
			if s.ready && s.next() < s.Size && !s.Copy {
				v.enqueue(fam)
			}
		}
	}
	return again
}

// sequence numbers the generations that have not been read from yet.
func (v *survey) sequence(fam *family) {
	fresh := slices.DeleteFunc(slices.Clone(fam.streams), func(s *stream) bool { return !s.untouched() })
	slices.SortFunc(fresh, func(a, b *stream) int {
		return cmp.Or(a.rank()-b.rank(), cmp.Compare(a.Modified, b.Modified), b.number-a.number, cmp.Compare(a.Holder, b.Holder))
	})
	for _, s := range fresh {
		v.generation++
		s.Generation, v.changed[s] = v.generation, true
	}
}

// giveUp ends a stream that was not found again, and owns up to what is lost.
func (v *survey) giveUp(s *stream) {
	if s.searched = true; s.cover == nil {
		return // it goes on if its source comes back
	}
	if lost := s.Size - s.next(); s.unread() {
		v.w.count(s.cover.sources[0].Name).gaps.Add(1)
		v.log.Warn("a log was deleted or truncated before it was read to its end, and no copy was found", "path", s.Path, "bytes_lost", lost)
		s.Size, v.changed[s] = s.next(), true
	}
	v.finish(s)
}

// tidy closes the files that are done with, and forgets those that are gone.
func (v *survey) tidy() {
	for _, s := range v.streams {
		switch idle := v.now.Sub(s.active) >= v.retire; {
		case s.Gone != 0:
			keep := v.forget
			if s.cover == nil || len(v.list(filepath.Dir(s.Holder))) == 0 {
				keep = v.forgetMount
			}
			if v.now.Sub(time.Unix(s.Gone, 0)) > keep || s.blank() {
				v.drop(s)
			}
		case s.unread():
		case s.Copy || s.Sealed || idle && !s.followed:
			if s.framer != nil {
				v.finish(s)
			}
			if v.close(s); v.holders[s] == nil && idle {
				v.orphan(s)
				s.searched = true // it is not lost, but done with
			}
		}
	}
	for path, err := range v.errs {
		v.warn(path, err)
	}
	maps.DeleteFunc(v.warned, func(path string, _ bool) bool { return v.errs[path] == nil && !v.listed[path] })
	for _, record := range v.globs {
		record.first = false
	}
}
