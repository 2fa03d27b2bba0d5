package pager

import (
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func TestTroubleLinksToItsEventAndLastsUntilItHasRecovered(t *testing.T) {
	trouble := sinktest.Silence(event.KindTrouble, "gap")
	recovered := sinktest.Silence(event.KindRecovered, "gap")
	link := "https://logs.example.com/event/" + trouble.ID
	// requests sends both events, with a refresh after each if the sink has that.
	requests := func(format, routingKey string) (bodies []gjson.Result) {
		receiver := testenv.StartReceiver(t)
		cfg := sinktest.Webhook(receiver.URL)
		cfg.Format = format
		cfg.RoutingKey = routingKey
		pager := sinktest.Open(t, func(cfg configs.Sink) (sink.Sink, error) {
			cfg.WebURL = "https://logs.example.com/"
			return New(cfg)
		}, cfg)
		for _, e := range []*event.Event{trouble, recovered} {
			_, err := pager.Send(t.Context(), sinktest.Encode(e))
			testenv.Check(t, err)
			if refresher, ok := pager.(sink.Refresher); ok {
				_, err = refresher.Refresh(t.Context(), func(string) bool { return true })
				testenv.Check(t, err)
			}
		}
		for _, request := range receiver.Requests() {
			bodies = append(bodies, gjson.Parse(request.Body))
		}
		return bodies
	}

	got := requests(configs.FormatAlertmanager, "")
	if len(got) != 3 || got[1].Raw != got[0].Raw || got[0].Get("0.generatorURL").Str != link || !got[2].Get("0.endsAt").Exists() {
		t.Errorf("Alertmanager got %v", got)
	}
	got = requests(configs.FormatPagerDuty, strings.Repeat("0", 32))
	if got[0].Get("links.0.href").Str != link || got[1].Get("event_action").Str != "resolve" || got[1].Get("dedup_key").Str != got[0].Get("dedup_key").Str {
		t.Errorf("PagerDuty got %v", got)
	}
}
