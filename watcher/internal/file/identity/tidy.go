package identity

import (
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// tidy is the last stage of a survey.
func tidy(v *survey) {
	for _, s := range v.table.Streams {
		switch {
		case v.holders[s] == nil && v.isOutOfSight(s):
		case !s.HasFile():
			forgetIfDue(v, s)
		case !s.HasUnread():
			closeIfDone(v, s)
		}
	}
	reportListingErrors(v)
}

// forgetIfDue forgets a stream whose file has been gone for long enough.
func forgetIfDue(v *survey, s *stream.Stream) {
	keep := v.Timing.Forget
	if s.Cover == nil || len(v.List(filepath.Dir(s.Holder))) == 0 {
		keep = v.Timing.ForgetMount
	}
	if v.now.Sub(time.Unix(s.LostAt, 0)) > keep || s.IsBlank() && s.State() == stream.Gone {
		v.table.Forget(s)
	}
}

// closeIfDone closes a file that has been read, and is not expected to grow.
func closeIfDone(v *survey, s *stream.Stream) {
	isIdle := v.now.Sub(s.ActiveAt) >= v.Timing.Retire
	isDone := s.Copy || s.Final || isIdle && !s.Followed
	if !isDone {
		return
	}
	v.table.Outbox.Retire(s)
	v.table.Files.Close(s)
	if v.holders[s] == nil && isIdle {
		// Nothing of it is lost, so there is no search and no gap.
		v.markMissing(s)
		s.MarkGone()
	}
}

// reportListingErrors reports the paths that could not be listed, and forgets
// the troubles that are over.
func reportListingErrors(v *survey) {
	for path, err := range v.Errors {
		v.table.Troubles.Report(path, err)
	}
	v.table.Troubles.KeepOnly(func(path string) bool {
		isPipe := slices.ContainsFunc(v.Pipes, func(pipe *discovery.File) bool { return pipe.Name == path })
		return v.Errors[path] != nil || v.table.Files.Listed[path] || isPipe
	})
	maps.DeleteFunc(v.unseenFolders, func(folder string, _ bool) bool { return !v.IsHidden(folder) })
	if anyGlobWasNew := v.history.EndSurvey(); anyGlobWasNew {
		for path := range v.Errors {
			v.unseenFolders[path] = true
		}
	}
}
