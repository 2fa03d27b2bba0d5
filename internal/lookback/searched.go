package lookback

import (
	"cmp"

	"github.com/logkarp/logkarp/watcher"
)

// searchedFiles recognises the generations that a search is done with, wherever
// they have moved. The watcher may lose track of an old one when it is compressed.
type searchedFiles struct {
	streams map[string]bool
	// hadStream says, by contentKey, whether the watcher kept track of the file.
	hadStream map[string]bool
}

func newSearchedFiles() searchedFiles {
	return searchedFiles{streams: map[string]bool{}, hadStream: map[string]bool{}}
}

func contentKey(g *watcher.Generation) string { return cmp.Or(g.ContentID, g.Path) }

func (s searchedFiles) add(g *watcher.Generation) {
	s.hadStream[contentKey(g)] = g.Stream != ""
	if g.Stream != "" {
		s.streams[g.Stream] = true
	}
}

func (s searchedFiles) has(g *watcher.Generation) bool {
	hadStream, isAlike := s.hadStream[contentKey(g)]
	if hadStream && g.Stream != "" {
		return s.streams[g.Stream] // Two streams may look alike.
	}
	return isAlike || s.streams[g.Stream]
}
