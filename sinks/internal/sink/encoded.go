package sink

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/event"
)

// Encoded is an event as [event.Event.AppendJSON] writes it. Events are queued in
// this form, and most are delivered without being decoded again.
type Encoded []byte

// Decode returns the event. The error is a [Failure] of kind [Refused].
func (e Encoded) Decode() (*event.Event, error) {
	decoded := new(event.Event)
	if err := json.Unmarshal(e, decoded); err != nil {
		return nil, &Failure{Kind: Refused, Message: fmt.Sprintf("not an event: %v", err)}
	}
	return decoded, nil
}

// DecodeAll returns the events of a batch.
func DecodeAll(batch []Encoded) ([]*event.Event, error) {
	events := make([]*event.Event, len(batch))
	for i, e := range batch {
		decoded, err := e.Decode()
		if err != nil {
			return nil, err
		}
		events[i] = decoded
	}
	return events, nil
}

// EventID returns an event's ID without decoding it. AppendJSON puts the ID first.
func EventID(e Encoded) string {
	start := min(len(`{"id":"`), len(e))
	id, _, _ := bytes.Cut(e[start:], []byte(`"`))
	return string(id)
}

// TestEvent returns an event that is marked as a test.
func TestEvent(host string, now time.Time) *event.Event {
	var id [16]byte
	_, _ = rand.Read(id[:]) // It never fails.
	return &event.Event{
		ID: hex.EncodeToString(id[:]), Time: now, Kind: event.KindTest, Host: host, Rule: "logkarp-test",
		Severity: configs.SeverityInfo, Source: "send-test", Line: "This is a test from logkarp. Nothing is wrong.",
	}
}
