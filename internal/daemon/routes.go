package daemon

import (
	"log/slog"
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/store"
)

// routes say which queues an event goes to, under one config. An event can be
// older than that config: it may come of a batch that a reload found suspended,
// or have waited for its context. So it may name a sink that has been removed.
type routes struct {
	log *slog.Logger
	// sinks has the names of the config's sinks, in order.
	sinks []string
	// ruleSinks has the sinks of each of the config's rules.
	ruleSinks map[string][]string
	// removedRoom is how many more bytes the queues of removed sinks may take.
	// Nobody empties them, so a full one cannot be made to pause reading.
	removedRoom  int64
	warnedOfDrop bool
}

func newRoutes(cfg *configs.Config, queues map[string]store.Queue, log *slog.Logger) *routes {
	r := &routes{log: log, ruleSinks: map[string][]string{}, removedRoom: int64(cfg.MaxQueueSize)}
	for _, sink := range cfg.Sinks {
		r.sinks = append(r.sinks, sink.Name)
	}
	slices.Sort(r.sinks)
	for _, rule := range cfg.Rules {
		r.ruleSinks[rule.Name] = r.orAll(rule.Sinks)
	}
	for sink, queue := range queues {
		if r.isRemoved(sink) {
			r.removedRoom -= queue.Bytes
		}
	}
	return r
}

func (r *routes) orAll(named []string) []string {
	if len(named) == 0 {
		return r.sinks
	}
	return named
}

func (r *routes) isRemoved(sink string) bool { return !slices.Contains(r.sinks, sink) }

// resolve returns the sinks of an event whose rule had named some, or none for
// all. The rule's present sinks take the place of a removed one. A name may be
// returned twice.
func (r *routes) resolve(rule string, named []string) []string {
	if !slices.ContainsFunc(named, r.isRemoved) {
		return r.orAll(named)
	}
	present, configured := r.ruleSinks[rule]
	if !configured {
		return named
	}
	return append(slices.DeleteFunc(slices.Clone(named), r.isRemoved), present...)
}

// admits reports whether an event of this size is to be queued for a sink. It
// refuses only those whose rule and sink have both been removed.
func (r *routes) admits(sink string, size int) bool {
	if !r.isRemoved(sink) {
		return true
	}
	r.removedRoom -= int64(size)
	if r.removedRoom < 0 && !r.warnedOfDrop {
		r.warnedOfDrop = true
		r.log.Warn("removed sinks have max_queue_size of events waiting; further events of removed rules for them are dropped", "sink", sink)
	}
	return r.removedRoom >= 0
}
