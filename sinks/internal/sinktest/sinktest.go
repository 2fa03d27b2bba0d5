// Package sinktest has the events, stand-in services and checks that the tests
// of several sinks share.
package sinktest

import (
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// Event returns a match of a line.
func Event(line string) *event.Event {
	return &event.Event{
		ID: "9f2c41d07be35a18c6d4e0f1a2b3c4d5", Time: time.Date(2026, 1, 5, 9, 30, 0, 123e6, time.UTC), Kind: event.KindMatch,
		Host: "web1", Rule: "ssh-guessing", Severity: "warning", Source: "app", Path: "/var/log/app/auth.log", Offset: 5120,
		Line: line, Matches: []event.Match{{Pattern: "Failed password", Start: 9, End: 24}},
	}
}

// Encode returns events as they come from a queue.
func Encode(events ...*event.Event) []sink.Encoded {
	batch := make([]sink.Encoded, len(events))
	for i, e := range events {
		batch[i] = e.AppendJSON(nil)
	}
	return batch
}

// Silence returns an absent or a recovered event of a job.
func Silence(kind, job string) *event.Event {
	e := Event("")
	e.Kind = kind
	e.Rule = "backup"
	e.Group = map[string]string{"job.name": job}
	e.Time = time.Now()
	e.Matches = nil
	return e
}

// Webhook returns the config of a json webhook.
func Webhook(url string) configs.Sink {
	return configs.Sink{Name: "hook", Type: configs.TypeWebhook, Connection: configs.Connection{URL: url}}
}

// A Constructor is the New of a sink's package.
type Constructor func(configs.Sink) (sink.Sink, error)

// Open validates a config as the daemon does, and makes its sink for the length of the test.
func Open(t *testing.T, construct Constructor, cfg configs.Sink) sink.Sink {
	t.Helper()
	loaded, err := configs.Load(configs.Options{Sinks: []configs.Sink{cfg}})
	testenv.Check(t, err)
	made, err := construct(loaded.Sinks[0])
	testenv.Check(t, err)
	t.Cleanup(func() { _ = made.Close() })
	return made
}
