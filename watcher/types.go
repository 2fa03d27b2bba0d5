package watcher

import (
	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/journal"
	"github.com/logkarp/logkarp/watcher/internal/nats"
	"github.com/logkarp/logkarp/watcher/internal/syslog"
)

// sourceTypes has a row for each type of source. The row for files has no
// constructor, because one follower reads the files of all sources.
func (w *Watcher) sourceTypes() map[string]feed.Constructor {
	return map[string]feed.Constructor{
		configs.TypeFile:    nil,
		configs.TypeStdin:   w.stdin.NewFeed,
		configs.TypeJournal: journal.New,
		configs.TypeSyslog:  syslog.New,
		configs.TypeNATS:    nats.New,
	}
}
