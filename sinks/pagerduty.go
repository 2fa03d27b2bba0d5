package sinks

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
)

type pagerDutyEvent struct {
	RoutingKey string            `json:"routing_key"`
	Action     string            `json:"event_action"`
	DedupKey   string            `json:"dedup_key"`
	Payload    *pagerDutyPayload `json:"payload,omitempty"`
}

type pagerDutyPayload struct {
	Summary   string `json:"summary"`
	Source    string `json:"source"`
	Severity  string `json:"severity"`
	Timestamp string `json:"timestamp"`
	Component string `json:"component,omitempty"`
	Class     string `json:"class"`
	Details   *Event `json:"custom_details"`
}

func (w *webhook) usePagerDuty() {
	w.readers = append(w.readers, readPagerDutyReply, readWebPage)

	// A routing key takes 120 events a minute, the burst included.
	const burst = 10
	w.limits = Limits{Events: 5000, Bytes: 4 << 20, Every: time.Minute / (120 - burst), Burst: burst}
	w.body = func(batch []Encoded) ([]byte, int, error) {
		e, err := batch[0].Decode()
		if err != nil {
			return nil, 0, err
		}
		request := pagerDutyEvent{RoutingKey: w.cfg.RoutingKey, Action: "resolve", DedupKey: alertKeyOf(e)}
		count := 1
		if e.Kind != KindRecovered {
			// Triggers with one key are one incident anyway. In a backlog, sending
			// each would only make other incidents wait.
			for len(batch) > burst && count < len(batch) {
				next, err := batch[count].Decode()
				if err != nil || next.Kind != e.Kind || alertKeyOf(next) != request.DedupKey {
					break
				}
				count++
			}
			e.Shrink(64 << 10)
			request.Action, request.Payload = "trigger", &pagerDutyPayload{
				Summary: summaryOf(e, count), Source: plaintext.Visible(e.Host), Severity: e.Severity,
				Timestamp: e.Time.UTC().Format(event.TimeLayout), Component: plaintext.Visible(whereOf(e)), Class: e.Rule, Details: e,
			}
		}
		body, err := marshal(request)
		return body, count, err
	}
}

// readPagerDutyReply knows the 400s for a wrong key. They are plain text, or
// JSON with a list of errors.
func readPagerDutyReply(r reply) outcome {
	if !r.isBadRequest() {
		return undecided
	}
	var problem struct {
		Message string   `json:"message"`
		Errors  []string `json:"errors"`
	}
	if json.Unmarshal(r.body, &problem) != nil {
		problem.Message = string(r.body)
	}
	// The key is named at the start, unlike in a page that quotes the request.
	aboutKey := regexp.MustCompile(`(?i)^[^{]{0,40}(routing|service|integration)[ _]key`)
	if aboutKey.MatchString(problem.Message) || slices.ContainsFunc(problem.Errors, aboutKey.MatchString) {
		return sinkIsWrong
	}
	return undecided
}

// alertKeyOf is the same for the events that concern one alert, so that a
// recovered event finds its absent event.
func alertKeyOf(e *Event) string {
	identity := plaintext.AppendJSONObject(plaintext.AppendJSONString(plaintext.AppendJSONString(nil, e.Host), e.Rule), "{", e.Group)
	return fmt.Sprintf("logkarp-%.16x", sha256.Sum256(identity))
}

// summaryOf describes so many events like this one in a line of at most 1,024 bytes.
func summaryOf(e *Event, events int) string {
	head := titleOf(e) + " " + plaintext.Visible(whereOf(e))
	if note := noteOf(e, false); note != "" {
		head += " (" + plaintext.Visible(note) + ")"
	}
	if events > 1 {
		head += fmt.Sprintf(" (%d events)", events)
	}
	if e.Line == "" {
		return plaintext.Prefix(head, 1024)
	}
	short := *e
	short.Cut(500)
	return plaintext.Prefix(plaintext.Prefix(head, 500)+": "+plaintext.Visible(short.Line), 1024)
}
