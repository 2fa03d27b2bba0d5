package identity

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/archive"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// timeSlack allows for file systems and tools that round times.
const timeSlack = int64(2 * time.Second)

// A survey is what the stages share: a listing, and who holds what so far.
type survey struct {
	*Surveyor
	Outcome
	now time.Time

	holders map[*stream.Stream]*discovery.File
	// unassigned has the files that hold no stream.
	unassigned []*discovery.File
	probes     *prober

	schemes map[naming.LogScheme]bool
	// hasNewScheme is set if a scheme has been learned since the listing.
	hasNewScheme bool
	// listings counts those that this survey has made.
	listings int

	// wasPending has the streams that waited, with content, before the survey began.
	wasPending map[*stream.Stream]bool
	// oldestWrite has, for each log, the last write to its oldest known generation.
	oldestWrite map[string]int64
}

func newSurvey(surveyor *Surveyor) *survey {
	v := &survey{
		Surveyor:    surveyor,
		now:         time.Now(),
		schemes:     map[naming.LogScheme]bool{},
		wasPending:  map[*stream.Stream]bool{},
		oldestWrite: map[string]int64{},
	}
	batch := &v.table.Outbox.Batch
	batch.Checkpoints = append(batch.Checkpoints, v.history.Update(v.lister.Sources, v.now, v.Timing.ForgetMount)...)
	for _, s := range v.table.Streams {
		s.Failed = false
		if s.IsChecked() && !s.HasReachedReading() && s.Size > 0 {
			v.wasPending[s] = true
		}
		if s.Scheme != "" {
			v.schemes[naming.LogScheme{Scheme: s.Scheme, Log: s.Log}] = true
		}
		written := cmp.Or(s.Loss.EmptyAt, s.Modified)
		oldest, known := v.oldestWrite[s.Log]
		if (!s.IsFresh() || s.IsBlank()) && (!known || written < oldest) {
			v.oldestWrite[s.Log] = written
		}
	}
	return v
}

// run takes the survey through some of its stages.
func (v *survey) run(stages ...func(*survey)) {
	for _, stage := range stages {
		if v.BeforeStage != nil {
			v.BeforeStage()
		}
		stage(v)
	}
}

// list takes a listing, in which no file is assigned yet.
func (v *survey) list() {
	if v.probes != nil {
		v.probes.closeAll()
	}
	v.listings++
	v.Listing = v.lister.List(v.table.PathOf, slices.Collect(maps.Keys(v.schemes)))
	v.hasNewScheme = false
	v.holders = map[*stream.Stream]*discovery.File{}
	v.unassigned = nil
	v.probes = newProber(v.now, v.Incomplete, v.measurements)
	listed := make(map[string]bool, len(v.Files))
	for _, file := range v.Files {
		listed[file.Name] = true
	}
	v.table.Files.Listed = listed
}

// learn adds the scheme that a name has as a rotation of log, and returns it. It
// returns "" if the name proves nothing.
func (v *survey) learn(name, log string) naming.Scheme {
	if v.areRotationsOfOther(name, log) {
		return ""
	}
	key := naming.LogScheme{Scheme: naming.SchemeOf(name, log), Log: log}
	if !v.schemes[key] {
		v.schemes[key] = true
		v.hasNewScheme = true
		v.host.Log.Debug("rotations are looked for under another name", "log", log, "scheme", key.Scheme)
	}
	return key.Scheme
}

// areRotationsOfOther recognises two names like old/app.log.1 and old/app.log.2.gz,
// where an app.log is known. A glob may have taken the first for a log, but a
// scheme for that would take away the rotations of the real one.
func (v *survey) areRotationsOfOther(first, second string) bool {
	bases, secondBases := v.lister.Facts(first).Bases, v.lister.Facts(second).Bases
	if len(bases) == 0 || len(secondBases) == 0 || bases[0] != secondBases[0] {
		return false
	}
	for log := range v.table.Families {
		if filepath.Base(log) == bases[0] {
			return true
		}
	}
	return false
}

// surveyAgainBy asks for a survey at a moment, unless that is zero.
func (v *survey) surveyAgainBy(at time.Time) {
	if !at.IsZero() && (v.DueAt.IsZero() || at.Before(v.DueAt)) {
		v.DueAt = at
	}
}

// isOutOfSight reports whether a stream's file may well be there, although an
// error keeps it out of the listing.
func (v *survey) isOutOfSight(s *stream.Stream) bool {
	if !v.IsHidden(s.Holder) {
		return false
	}
	info, err := os.Stat(s.Holder)
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist)
	}
	return content.IDOf(info) == s.FileID
}

// isBeingCompressed reports whether file is an archive that is being made of another.
func (v *survey) isBeingCompressed(file *discovery.File) bool {
	plain := naming.Uncompressed(file.Name)
	if plain == file.Name || !isRecent(file.Info, v.now) {
		return false
	}
	return v.table.Files.Listed[plain] && plain != file.Log || archive.IsTooShort(file.Info.Size())
}

// open makes sure that a stream's holder is open, and reports whether it is.
func (v *survey) open(s *stream.Stream) bool { return v.table.Files.Open(s) == nil }

// wasJustTruncated reports whether a log has lost its content since the first stage
// checked it. A comparison with its file then proves nothing. The next survey deals with it.
func wasJustTruncated(s *stream.Stream) bool {
	if !s.HasLogName() || s.Content == nil || s.Archive || s.Failed || s.IsContentOf(s.Content) {
		return false
	}
	s.NeedsCheck = true
	return true
}

func (v *survey) trace(what string, s *stream.Stream) {
	v.host.Log.Debug(what, "stream", s.ID, "file", s.Holder, "offset", s.Offset, "size", s.Size, "copy", s.Copy)
}
