package delivery

import (
	"log/slog"
	"testing"
)

func TestARefusingSinkIsFailingUntilItAcceptsAnEvent(t *testing.T) {
	hook := &tracker{name: "hook", log: slog.New(slog.DiscardHandler)}
	hook.rejected("400 Bad Request", "rejected.jsonl")
	hook.refreshed()
	if hook.snapshot().FailingSince.IsZero() {
		t.Error("it is healthy after a refusal")
	}
	if hook.isUnreachable() {
		t.Error("a stop would not wait for its other events")
	}
	hook.delivered(1)
	if !hook.snapshot().FailingSince.IsZero() {
		t.Error("it is unhealthy after it has accepted an event")
	}
}
