package sinks

import (
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"

	"github.com/logkarp/logkarp/configs"
)

// Encoded is an event as [Event.AppendJSON] writes it. Events are queued in
// this form, and most are delivered without being decoded again.
type Encoded []byte

// Decode returns the event. The error is a [Failure] of kind [Refused].
func (e Encoded) Decode() (*Event, error) {
	event := new(Event)
	if err := json.Unmarshal(e, event); err != nil {
		return nil, &Failure{Kind: Refused, Message: fmt.Sprintf("not an event: %v", err)}
	}
	return event, nil
}

// id returns the event's ID, which AppendJSON puts first.
func (e Encoded) id() string {
	start := min(len(`{"id":"`), len(e))
	end := start
	for end < len(e) && e[end] != '"' {
		end++
	}
	return string(e[start:end])
}

func decodeAll(batch []Encoded) ([]*Event, error) {
	events := make([]*Event, len(batch))
	for i, e := range batch {
		var err error
		if events[i], err = e.Decode(); err != nil {
			return nil, err
		}
	}
	return events, nil
}

// TestEvent returns an event that is marked as a test.
func TestEvent(host string, now time.Time) *Event {
	var id [16]byte
	_, _ = rand.Read(id[:]) // never fails
	return &Event{
		ID: hex.EncodeToString(id[:]), Time: now, Kind: KindTest, Host: host, Rule: "logkarp-test",
		Severity: configs.SeverityInfo, Source: "send-test", Line: "This is a test from logkarp. Nothing is wrong.",
	}
}
