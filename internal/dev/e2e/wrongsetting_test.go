package e2e

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// answering returns the URL of a server that always gives one answer.
func answering(t *testing.T, status int, body string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestEventsOutlastAnAnswerThatIsAboutTheSink(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		format, keys string
		status       int
		body         string
	}{
		{"telegram", "chat_id = 1", 400, `{"ok":false,"error_code":400,"description":"Bad Request: chat not found"}`},
		{"pagerduty", "routing_key = '" + strings.Repeat("0", 32) + "'", 400, "Invalid routing key"},
		{"ntfy", "topic = 'docs'", 400, `{"code":40010,"http":400,"error":"invalid request: topic name is not allowed"}`},
		{"discord", "", 400, `{"code":220001}`},
		{"mattermost", "", 400, `{"id":"web.incoming_webhook.general.app_error"}`},
		{"slack", "", 400, `{"id":"web.incoming_webhook.invalid.app_error"}`},
		{"teams", "", 200, "Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error 429"},
	} {
		t.Run(c.format, func(t *testing.T) {
			keys := "format = '" + c.format + "'\n" + c.keys
			h := newHost(t, fileSource+hitRule+hookSink(answering(t, c.status, c.body))+keys).start()
			h.log("hit 0")
			h.until("it is failing", func() bool { return !h.sink("hook").FailingSince.IsZero() })
			sink := h.sink("hook")
			if sink.Queued != 1 || sink.Failures == 0 || sink.Rejected+sink.Delivered != 0 {
				t.Fatalf("got %+v", sink)
			}
			mended := testenv.StartReceiver(t)
			h.reload(fileSource + hitRule + hookSink(mended.URL) + keys)
			h.until("it is delivered", func() bool { return len(mended.Requests()) > 0 })
			mustHave(t, mended.Requests()[0].Body, "hit 0")
		})
	}
}

func TestAReloadEndsALongRetryAfter(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	var asked atomic.Bool
	r.Answer(func(w http.ResponseWriter, _ testenv.Request) int {
		if asked.Swap(true) {
			return http.StatusOK
		}
		w.Header().Set("Retry-After", "3600")
		return http.StatusTooManyRequests
	})
	h := newHost(t, fileSource+hitRule+hookSink(r.URL)).start()
	h.log("hit 0")
	h.says("429")
	out, status := h.ctl("reload")
	if status != 0 {
		t.Fatal(out)
	}
	h.expect(posted(r), "hit 0")
}

func TestATemplateThatIndexesMatchesDeliversAnAbsentEvent(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	h := newHost(t, fileSource+hitRule+"absent_for = '1s'\n"+hookSink(r.URL)+"template = '{{.Kind}}:{{(index .Matches 0).Pattern}}'").start()
	h.until("it is delivered", func() bool { return len(r.Requests()) > 0 })
	mustHave(t, r.Requests()[0].Body, "absent:")
}
