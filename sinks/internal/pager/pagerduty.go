package pager

import (
	"encoding/json"
	"regexp"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/render"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

type pagerDutyEvent struct {
	RoutingKey string            `json:"routing_key"`
	Action     string            `json:"event_action"`
	DedupKey   string            `json:"dedup_key"`
	Payload    *pagerDutyPayload `json:"payload,omitempty"`
	Links      []pagerDutyLink   `json:"links,omitempty"`
}

type pagerDutyLink struct {
	Href string `json:"href"`
	Text string `json:"text"`
}

type pagerDutyPayload struct {
	Summary   string       `json:"summary"`
	Source    string       `json:"source"`
	Severity  string       `json:"severity"`
	Timestamp string       `json:"timestamp"`
	Component string       `json:"component,omitempty"`
	Class     string       `json:"class"`
	Details   *event.Event `json:"custom_details"`
}

// A routing key takes 120 events a minute, the burst included.
const (
	pagerDutyBurst = 10
	pagerDutyPace  = time.Minute / (120 - pagerDutyBurst)
)

func newPagerDuty(cfg configs.Sink) (sink.Sink, error) {
	endpoint, err := post.NewEndpoint(cfg, readPagerDutyReply, post.ReadWebPage)
	if err != nil {
		return nil, err
	}
	limits := sink.Limits{Events: 5000, Bytes: 4 << 20, Every: pagerDutyPace, Burst: pagerDutyBurst}
	return post.NewSink(endpoint, limits, func(batch []sink.Encoded) ([]byte, int, error) {
		return pagerDutyBody(cfg, batch)
	}), nil
}

// pagerDutyBody triggers or resolves the alert of the batch's first event.
func pagerDutyBody(cfg configs.Sink, batch []sink.Encoded) (body []byte, count int, err error) {
	e, err := batch[0].Decode()
	if err != nil {
		return nil, 0, err
	}
	request := pagerDutyEvent{RoutingKey: cfg.RoutingKey, Action: "resolve", DedupKey: alertKeyOf(e)}
	count = 1
	if e.Kind != event.KindRecovered {
		// Triggers with one key are one incident anyway. In a backlog, sending
		// each would only make other incidents wait.
		if len(batch) > pagerDutyBurst {
			count += countLeadingRepeats(e, batch[1:])
		}
		summary := summaryOf(e, count) // A cut may take the error off a trace.
		e.Shrink(64 << 10)
		request.Action = "trigger"
		request.Payload = &pagerDutyPayload{
			Summary: summary, Source: plaintext.Visible(e.Host), Severity: e.Severity,
			Timestamp: e.Time.UTC().Format(event.TimeLayout), Component: plaintext.Visible(gist.Where(e)), Class: e.Rule, Details: e,
		}
		if link := render.EventLink(cfg.WebURL, e); link != "" {
			request.Links = []pagerDutyLink{{Href: link, Text: render.LinkLabel}}
		}
	}
	body, err = post.Marshal(request)
	return body, count, err
}

// countLeadingRepeats counts the leading events that have the kind and the alert of e.
func countLeadingRepeats(e *event.Event, batch []sink.Encoded) int {
	key := alertKeyOf(e)
	for i, encoded := range batch {
		next, err := encoded.Decode()
		if err != nil || next.Kind != e.Kind || alertKeyOf(next) != key {
			return i
		}
	}
	return len(batch)
}

// readPagerDutyReply knows the 400s for a wrong key. They are plain text, or
// JSON with a list of errors.
func readPagerDutyReply(r post.Reply) post.Outcome {
	if !r.IsBadRequest() {
		return post.Undecided
	}
	var problem struct {
		Message string   `json:"message"`
		Errors  []string `json:"errors"`
	}
	if json.Unmarshal(r.Body, &problem) != nil {
		problem.Message = string(r.Body)
	}
	// The key is named at the start, unlike in a page that quotes the request.
	aboutKey := regexp.MustCompile(`(?i)^[^{]{0,40}(routing|service|integration)[ _]key`)
	if aboutKey.MatchString(problem.Message) || slices.ContainsFunc(problem.Errors, aboutKey.MatchString) {
		return post.SinkIsWrong
	}
	return post.Undecided
}
