package daemon

import (
	"log/slog"
	"testing"
	"time"
)

func TestARefusingSinkIsUnhealthyUntilItAcceptsAnEvent(t *testing.T) {
	record := &sinkRecord{name: "hook", log: slog.New(slog.DiscardHandler)}
	unhealthyLater := func() bool {
		status := Status{Sinks: []SinkStatus{record.status()}}
		return len(status.troubles(time.Now().Add(unhealthyAfter))) > 0
	}
	record.rejected("400 Bad Request", "rejected.jsonl")
	record.refreshed()
	if !unhealthyLater() {
		t.Error("it is healthy after a refusal")
	}
	if record.unreachable() {
		t.Error("a stop would not wait for its other events")
	}
	record.succeeded(1)
	if unhealthyLater() {
		t.Error("it is unhealthy after it has accepted an event")
	}
}
