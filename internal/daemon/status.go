package daemon

import (
	"context"
	"errors"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/dispatch"
	"github.com/logkarp/logkarp/internal/lookback"
	"github.com/logkarp/logkarp/internal/mute"
	"github.com/logkarp/logkarp/internal/rules"
)

// Status is what logkarp status --json prints. Counts are since Started.
type Status struct {
	Version string    `json:"version"`
	PID     int       `json:"pid"`
	Started time.Time `json:"started"`
	// Paused is why reading is paused, if it is.
	Paused       string         `json:"paused,omitempty"`
	Patterns     int            `json:"patterns"`
	SpuriousHits uint64         `json:"spurious_hash_hits"`
	Sources      []SourceStatus `json:"sources"`
	Rules        []RuleStatus   `json:"rules"`
	Lists        []ListStatus   `json:"lists,omitempty"`
	Sinks        []SinkStatus   `json:"sinks"`
	Mutes        []mute.Mute    `json:"mutes"`
	// HeartbeatError is why the last heartbeat has failed, if it has.
	HeartbeatError string       `json:"heartbeat_error,omitempty"`
	Reload         ReloadStatus `json:"reload"`

	// Lookbacks has one for each rule with lookback.
	Lookbacks []lookback.Status `json:"lookbacks,omitempty"`
	History   HistoryStatus     `json:"history,omitzero"`
}

// SourceStatus says how much a source has read, and what trouble it has.
type SourceStatus struct {
	Name      string       `json:"name"`
	Type      string       `json:"type"`
	Bytes     uint64       `json:"bytes"`
	Records   uint64       `json:"records"`
	NotJSON   uint64       `json:"not_json"`
	Misfits   bool         `json:"format_misfits,omitempty"`
	BadStamps uint64       `json:"unreadable_stamps"`
	Echoes    uint64       `json:"own_events"`
	Lag       int64        `json:"lag"`
	Rotations uint64       `json:"rotations"`
	Gaps      uint64       `json:"gaps"`
	Refused   uint64       `json:"connections_refused"`
	Error     string       `json:"error,omitempty"`
	Files     []FileStatus `json:"files"`
}

// FileStatus says how far a file has been read.
type FileStatus struct {
	Path       string `json:"path"`
	Offset     int64  `json:"offset"`
	Lag        int64  `json:"lag"`
	Unreadable bool   `json:"unreadable,omitempty"`
}

// RuleStatus counts a rule's hits and groups.
type RuleStatus struct {
	Name          string    `json:"name"`
	Hits          uint64    `json:"hits"`
	LastHit       time.Time `json:"last_hit,omitzero"`
	Groups        int       `json:"groups"`
	GroupsDropped uint64    `json:"groups_dropped"`
}

// removedType is the type of a queue whose sink is not in the config.
const removedType = "removed"

// SinkStatus describes a sink's queue, and what has become of its events.
type SinkStatus struct {
	Name string `json:"name"`
	// Type is "removed" for the queue of a sink that is not in the config.
	Type        string    `json:"type"`
	Queued      uint64    `json:"queued"`
	QueuedBytes int64     `json:"queued_bytes"`
	QueuedSince time.Time `json:"queued_since,omitzero"`
	// Held counts the events that wait for the end of its quiet hours.
	Held          uint64    `json:"held"`
	Delivered     uint64    `json:"delivered"`
	Failures      uint64    `json:"failures"`
	Rejected      uint64    `json:"rejected"`
	Dropped       uint64    `json:"dropped"`
	FailingSince  time.Time `json:"failing_since,omitzero"`
	LastError     string    `json:"last_error,omitempty"`
	LastErrorTime time.Time `json:"last_error_time,omitzero"`
}

// ReloadStatus counts reloads. Time and Error are those of the last one.
type ReloadStatus struct {
	Time    time.Time `json:"time,omitzero"`
	Error   string    `json:"error,omitempty"`
	Applied uint64    `json:"applied"`
	Refused uint64    `json:"refused"`
}

// status asks the pipeline and the file reader, so an answer shows them alive.
func (d *daemon) status(ctx context.Context) (*Status, error) {
	var stats rules.Stats
	var lookbacks []lookback.Status
	var mutes []mute.Mute
	collect := func() {
		mutes = d.pipeline.dispatcher.Mutes.List(time.Now())
		stats = d.pipeline.engine.Stats()
		lookbacks = d.pipeline.lookbacks.Status()
	}
	if d.pipeline.do(ctx, collect) != nil {
		return nil, errors.New("the pipeline does not answer")
	}
	sources, err := d.watcher.Status(ctx)
	if err != nil {
		return nil, err
	}
	s := &Status{
		Version: d.opts.Version, PID: os.Getpid(), Started: d.started, Paused: d.committer.PauseReason(),
		Patterns: stats.Patterns, SpuriousHits: stats.Spurious, Sinks: d.sinkStatus(), Lists: d.listStatus(), Lookbacks: lookbacks,
	}
	for _, source := range sources {
		read := stats.Sources[source.Name]
		entry := SourceStatus{
			Name: source.Name, Type: source.Type, Bytes: read.Bytes, Records: read.Records, NotJSON: read.NotJSON, Echoes: read.Echoes,
			Misfits: read.Misfits, BadStamps: read.UnreadableStamps,
			Rotations: source.Rotations, Gaps: source.Gaps, Refused: source.Refused, Error: source.Trouble, Files: []FileStatus{},
		}
		for _, file := range source.Files {
			entry.Lag += file.Lag
			entry.Files = append(entry.Files, FileStatus(file))
		}
		s.Sources = append(s.Sources, entry)
	}
	for _, rule := range stats.Rules {
		s.Rules = append(s.Rules, RuleStatus(rule))
	}
	s.History = d.pipeline.history.status()
	d.mu.Lock()
	defer d.mu.Unlock()
	s.Reload = d.reloadStatus
	s.Mutes = mutes
	s.HeartbeatError = d.heartbeatError
	return s, nil
}

func (d *daemon) sinkStatus() []SinkStatus {
	v := d.version()
	queues := d.store.Queues()
	var all []SinkStatus
	for _, cfg := range v.cfg.Sinks {
		sink := v.deliveries[cfg.Name]
		stats := sink.Stats()
		entry := SinkStatus{
			Name: cfg.Name, Type: cfg.Type, Queued: sink.Waiting(), Held: queues[dispatch.QuietQueue(cfg.Name)].Len(),
			Delivered: stats.Delivered, Failures: stats.Failures, Rejected: stats.Rejected, Dropped: stats.Dropped,
			FailingSince: stats.FailingSince, LastError: stats.LastError, LastErrorTime: stats.LastErrorTime,
		}
		if entry.Queued > 0 {
			entry.QueuedBytes = queues[cfg.Name].Bytes
			entry.QueuedSince = queues[cfg.Name].Since
		}
		all = append(all, entry)
	}
	for _, name := range slices.Sorted(maps.Keys(queues)) {
		if q := queues[name]; v.deliveries[name] == nil && q.Len() > 0 && !dispatch.IsQuietQueue(name) {
			all = append(all, SinkStatus{Name: name, Type: removedType, Queued: q.Len(), QueuedBytes: q.Bytes, QueuedSince: q.Since})
		}
	}
	return all
}
