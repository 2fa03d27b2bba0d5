package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// hits returns the file sink's events, sorted: the number of full disks, and what matters of the others.
func (in *installation) hits() (fullDisks int, others []string) {
	events := testenv.Read(in.path("/var/log/logkarp/hits.jsonl"))
	for _, alert := range alertsIn(events, "rule", "kind", "count", "group.ip", "group.job", "group.found", "group.shape") {
		if strings.HasPrefix(alert, "disk-full match ") {
			fullDisks++
		} else {
			others = append(others, alert)
		}
	}
	return fullDisks, others
}

// slackMessages returns the text of each message.
func (in *installation) slackMessages() []string {
	var messages []string
	for _, request := range in.slack.Requests() {
		messages = append(messages, gjson.Get(request.Body, "text").String())
	}
	return messages
}

// pages returns what PagerDuty was asked to do. All requests must be about one incident.
func (in *installation) pages() []string {
	var pages []string
	requests := in.pager.Requests()
	for _, request := range requests {
		body := gjson.Parse(request.Body)
		if request.URL.Path != "/v2/enqueue" || body.Get("routing_key").Str != routingKey {
			in.Errorf("PagerDuty would refuse %s at %s", request.Body, request.URL)
		}
		if body.Get("dedup_key").Str != gjson.Get(requests[0].Body, "dedup_key").Str {
			in.Errorf("a second incident: %s", request.Body)
		}
		pages = append(pages, alertsIn(body.Raw+"\n", "event_action", "payload.class", "payload.severity")...)
	}
	return pages
}

func (in *installation) queuesAreEmpty() bool {
	return !slices.ContainsFunc(in.status().Sinks, func(s daemon.SinkStatus) bool { return s.Queued > 0 })
}

func mustEqual(t *testing.T, sink string, got, want []string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s got:\n\t%s\nwant:\n\t%s", sink, strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
	}
}

// runRecipes runs recipes beside the default config, and expects exactly their events and the built-in ones.
func runRecipes(t *testing.T, recipes ...recipeCase) {
	in := newInstallation(t)
	filed := builtInEvents()
	var slack, pager []string
	followed := map[string]bool{"the journal": true}
	for _, r := range recipes {
		in.add(r)
		filed = slices.DeleteFunc(filed, func(event string) bool { return event == r.turnsOff })
		filed = append(filed, r.filed...)
		slack = append(slack, r.slack...)
		pager = append(pager, r.pager...)
		if r.log != "" {
			followed[r.log] = true
		}
	}
	slices.Sort(filed)
	in.checkIsClean()
	in.startService()

	in.logTrouble()
	if len(slack) > 0 {
		// An alert that was still waiting would be joined with its summary in one digest.
		in.until("Slack has the alert", func() bool { return len(in.slack.Requests()) > 0 })
	}
	in.logPresent()
	in.until("every log has been read", func() bool {
		fullDisks, _ := in.hits()
		return fullDisks >= len(followed)
	})
	for _, r := range recipes {
		if r.finish != nil {
			r.finish(in)
		}
	}
	// The comparison is deferred so that it also shows what is missing if the wait gives up.
	defer func() {
		fullDisks, others := in.hits()
		if fullDisks != len(followed) {
			t.Errorf("%d full disks were reported, want one for each of %v", fullDisks, followed)
		}
		mustEqual(t, "the file", others, filed)
		mustEqual(t, "Slack", in.slackMessages(), slack)
		mustEqual(t, "PagerDuty", in.pages(), pager)
	}()
	in.until("all events have been delivered", func() bool {
		_, others := in.hits()
		return len(others) >= len(filed) && in.queuesAreEmpty()
	})
	in.Stop(t)
	if log := in.Err.String(); strings.Contains(log, "level=WARN") || strings.Contains(log, "level=ERROR") {
		t.Error("the daemon has complained")
	}
}
