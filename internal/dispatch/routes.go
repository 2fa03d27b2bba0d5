package dispatch

import (
	"log/slog"
	"maps"
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks/event"
)

// routes say which queues an event goes to, under one config. An event can be
// older than that config: it may come of a batch that a reload found suspended,
// or have waited for its context. So it may name a sink that has been removed.
type routes struct {
	log *slog.Logger
	// sinks has the names of the config's sinks, in order.
	sinks  []string
	byName map[string]*configs.Sink
	// takers has, for each of the config's rules, the sinks that take its events.
	takers map[string][]string
	// buffer is reused for the sinks of each event.
	buffer []string
	// removedRoom is how many more bytes the queues of removed sinks may take.
	// Nobody empties them, so a full one cannot be made to pause reading.
	removedRoom  int64
	warnedOfDrop bool
}

func newRoutes(cfg *configs.Config, queues map[string]store.Queue, log *slog.Logger) *routes {
	r := &routes{log: log, byName: map[string]*configs.Sink{}, takers: map[string][]string{}, removedRoom: int64(cfg.MaxQueueSize)}
	for i, sink := range cfg.Sinks {
		r.byName[sink.Name] = &cfg.Sinks[i]
	}
	r.sinks = slices.Sorted(maps.Keys(r.byName))
	for _, rule := range cfg.Rules {
		r.takers[rule.Name] = r.takersOf(rule.Name, rule.Sinks)
	}
	for name, queue := range queues {
		if r.isRemoved(name) && !IsQuietQueue(name) {
			r.removedRoom -= queue.Bytes
		}
	}
	return r
}

func (r *routes) takersOf(rule string, named []string) []string {
	return slices.DeleteFunc(slices.Clone(r.sinks), func(sink string) bool { return !r.byName[sink].TakesRule(rule, named) })
}

func (r *routes) isRemoved(sink string) bool { return r.byName[sink] == nil }

// resolve returns the sinks of an event for which some were named, or none for
// all. The result holds until the next call.
func (r *routes) resolve(e *event.Event, named []string) []string {
	r.buffer = r.buffer[:0]
	if e.IsAboutLogkarp() {
		r.addTold(e, named)
		return r.buffer
	}
	takers, isConfigured := r.takers[e.Rule]
	if !isConfigured {
		takers = r.takersOf(e.Rule, named)
	}
	// The rule's present sinks take the place of a removed one.
	wantsAll := len(named) == 0 || slices.ContainsFunc(named, r.isRemoved)
	for _, name := range takers {
		if sink := r.byName[name]; wantsAll || sink.Type == configs.TypeCommand {
			r.add(sink, e)
		}
	}
	for _, name := range named {
		switch sink := r.byName[name]; {
		case sink == nil && !isConfigured:
			r.buffer = append(r.buffer, name)
		case sink != nil && sink.Type != configs.TypeCommand && sink.TakesRule(e.Rule, named):
			r.add(sink, e)
		}
	}
	return r.buffer
}

func (r *routes) add(sink *configs.Sink, e *event.Event) {
	if sink.TakesKind(e.Kind) && sink.TakesSeverity(e.Severity) && !slices.Contains(r.buffer, sink.Name) {
		r.buffer = append(r.buffer, sink.Name)
	}
}

// addTold adds the sinks that notify names. They are told whatever their rules and min_severity say.
func (r *routes) addTold(e *event.Event, named []string) {
	for _, name := range named {
		if sink := r.byName[name]; sink != nil && sink.TakesKind(e.Kind) && !slices.Contains(r.buffer, name) {
			r.buffer = append(r.buffer, name)
		}
	}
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
