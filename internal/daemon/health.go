package daemon

import (
	"cmp"
	"fmt"
	"time"
)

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
		files += len(source.Files)
		records += source.Records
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
		queued += sink.Queued
		if !sink.FailingSince.IsZero() {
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
