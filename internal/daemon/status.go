package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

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
	Sinks        []SinkStatus   `json:"sinks"`
	Reload       ReloadStatus   `json:"reload"`
}

// SourceStatus is part of a Status.
type SourceStatus struct {
	Name      string       `json:"name"`
	Type      string       `json:"type"`
	Bytes     uint64       `json:"bytes"`
	Records   uint64       `json:"records"`
	NotJSON   uint64       `json:"not_json"`
	Echoes    uint64       `json:"own_events"`
	Lag       int64        `json:"lag"`
	Rotations uint64       `json:"rotations"`
	Gaps      uint64       `json:"gaps"`
	Refused   uint64       `json:"connections_refused"`
	Error     string       `json:"error,omitempty"`
	Files     []FileStatus `json:"files"`
}

// FileStatus is part of a Status.
type FileStatus struct {
	Path       string `json:"path"`
	Offset     int64  `json:"offset"`
	Lag        int64  `json:"lag"`
	Unreadable bool   `json:"unreadable,omitempty"`
}

// RuleStatus is part of a Status.
type RuleStatus struct {
	Name          string    `json:"name"`
	Hits          uint64    `json:"hits"`
	LastHit       time.Time `json:"last_hit,omitzero"`
	Groups        int       `json:"groups"`
	GroupsDropped uint64    `json:"groups_dropped"`
}

// SinkStatus is part of a Status.
type SinkStatus struct {
	Name string `json:"name"`
	// Type is "removed" for the queue of a sink that is not in the config.
	Type          string    `json:"type"`
	Queued        uint64    `json:"queued"`
	QueuedBytes   int64     `json:"queued_bytes"`
	QueuedSince   time.Time `json:"queued_since,omitzero"`
	Delivered     uint64    `json:"delivered"`
	Failures      uint64    `json:"failures"`
	Rejected      uint64    `json:"rejected"`
	Dropped       uint64    `json:"dropped"`
	FailingSince  time.Time `json:"failing_since,omitzero"`
	LastError     string    `json:"last_error,omitempty"`
	LastErrorTime time.Time `json:"last_error_time,omitzero"`
}

// ReloadStatus is part of a Status. Time and Error are of the last reload.
type ReloadStatus struct {
	Time    time.Time `json:"time,omitzero"`
	Error   string    `json:"error,omitempty"`
	Applied uint64    `json:"applied"`
	Refused uint64    `json:"refused"`
}

// status asks the pipeline and the file reader, so an answer shows them alive.
func (d *daemon) status(ctx context.Context) (*Status, error) {
	var stats rules.Stats
	if d.pipeline.do(ctx, func() { stats = d.pipeline.engine.Stats() }) != nil {
		return nil, errors.New("the pipeline does not answer")
	}
	sources, err := d.watcher.Status(ctx)
	if err != nil {
		return nil, err
	}
	s := &Status{
		Version: d.opts.Version, PID: os.Getpid(), Started: d.started, Paused: d.committer.pause(),
		Patterns: stats.Patterns, SpuriousHits: stats.Spurious, Sinks: d.sinkStatus(),
	}
	for _, source := range sources {
		read := stats.Sources[source.Name]
		entry := SourceStatus{
			Name: source.Name, Type: source.Type, Bytes: read.Bytes, Records: read.Records, NotJSON: read.NotJSON, Echoes: read.Echoes,
			Rotations: source.Rotations, Gaps: source.Gaps, Refused: source.Refused, Error: source.Trouble, Files: []FileStatus{},
		}
		for _, file := range source.Files {
			entry.Lag, entry.Files = entry.Lag+file.Lag, append(entry.Files, FileStatus(file))
		}
		s.Sources = append(s.Sources, entry)
	}
	for _, rule := range stats.Rules {
		s.Rules = append(s.Rules, RuleStatus(rule))
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	s.Reload = d.reload
	return s, nil
}

func (d *daemon) sinkStatus() []SinkStatus {
	v, queues := d.version(), d.store.Queues()
	var all []SinkStatus
	for _, cfg := range v.cfg.Sinks {
		sink := v.sinks[cfg.Name]
		entry := sink.status()
		if entry.Name, entry.Type, entry.Queued = cfg.Name, cfg.Type, sink.waiting(); entry.Queued > 0 {
			entry.QueuedBytes, entry.QueuedSince = queues[cfg.Name].Bytes, queues[cfg.Name].Since
		}
		all = append(all, entry)
	}
	for _, name := range slices.Sorted(maps.Keys(queues)) {
		if q := queues[name]; v.sinks[name] == nil && q.Len() > 0 {
			all = append(all, SinkStatus{Name: name, Type: "removed", Queued: q.Len(), QueuedBytes: q.Bytes, QueuedSince: q.Since})
		}
	}
	return all
}

// unhealthyAfter is how long a sink may fail before /healthz says so.
const unhealthyAfter = 5 * time.Minute

// troubles returns why the daemon is not healthy. It quotes no reply, since a
// reply may quote a log.
func (s *Status) troubles(now time.Time) []string {
	var troubles []string
	if s.Paused != "" {
		troubles = append(troubles, "reading is paused: "+s.Paused)
	}
	for _, sink := range s.Sinks {
		if since := sink.FailingSince; !since.IsZero() && now.Sub(since) >= unhealthyAfter {
			troubles = append(troubles, fmt.Sprintf("sink %q has been failing for %v", sink.Name, now.Sub(since).Round(time.Second)))
		}
	}
	return troubles
}

// summary is the line that systemctl status shows.
func (s *Status) summary() string {
	var files int
	var records, hits, queued uint64
	for _, source := range s.Sources {
		files, records = files+len(source.Files), records+source.Records
	}
	for _, rule := range s.Rules {
		hits += rule.Hits
	}
	trouble := ""
	for _, source := range s.Sources {
		if source.Error != "" {
			trouble = cmp.Or(trouble, fmt.Sprintf("; source %s is failing", source.Name))
		}
	}
	for _, sink := range s.Sinks {
		if queued += sink.Queued; !sink.FailingSince.IsZero() {
			trouble = cmp.Or(trouble, fmt.Sprintf("; sink %s is failing", sink.Name))
		}
	}
	if s.Paused != "" {
		trouble += "; reading is paused"
	}
	if s.Reload.Error != "" {
		trouble += "; the last reload was refused"
	}
	return fmt.Sprintf("%d files, %d patterns, %d records read, %d hits, %d events waiting%s", files, s.Patterns, records, hits, queued, trouble)
}
