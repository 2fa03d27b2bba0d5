package sinks

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// outcomeOfSend sends one line in a format to a server that always gives one answer.
func outcomeOfSend(t *testing.T, format, line string, status int, body string) outcome {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}))
	defer server.Close()
	cfg := hook(server.URL)
	cfg.Format = format
	switch format {
	case "template":
		cfg.Template = `{"text": {{json .Line}}}`
	case "telegram":
		cfg.ChatID = "-42"
	case "ntfy":
		cfg.Topic = "alerts"
	case "pagerduty":
		cfg.RoutingKey = strings.Repeat("0", 32)
	}
	_, err := open(t, cfg).Send(t.Context(), encode(sample(line)))
	if err == nil {
		return delivered
	}
	failure, ok := errors.AsType[*Failure](err)
	if !ok {
		t.Fatal(err)
	}
	return map[FailureKind]outcome{Transient: retryLater, Misconfigured: sinkIsWrong, Refused: eventIsWrong}[failure.Kind]
}

func TestAReplyAboutTheSinkIsNotBlamedOnTheEvent(t *testing.T) {
	telegram := func(description string) string {
		return `{"ok":false,"error_code":400,"description":"Bad Request: ` + description + `"}`
	}
	const connector = "Webhook message delivery failed with error: "
	for _, c := range []struct {
		format string
		status int
		body   string
		want   outcome
	}{
		{"slack", 200, "ok", delivered},
		{"slack", 400, "user_not_found", sinkIsWrong},
		{"slack", 400, "invalid_token", sinkIsWrong},
		{"slack", 400, "invalid_blocks", eventIsWrong},
		{"slack", 200, `{"ok":true}`, delivered},
		{"slack", 200, `{"ok":false,"error":"not_authed"}`, sinkIsWrong},
		{"slack", 200, `{"ok":false,"error":"ratelimited"}`, retryLater},
		{"slack", 200, `{"ok":false,"error":"msg_too_long"}`, eventIsWrong},
		{"slack", 400, `{"id":"web.incoming_webhook.invalid.app_error","status_code":400}`, sinkIsWrong},
		{"slack", 400, `{"code":220001}`, sinkIsWrong},

		{"mattermost", 200, "ok", delivered},
		{"mattermost", 200, "<!DOCTYPE html><title>Mattermost</title>", sinkIsWrong},
		{"mattermost", 400, `{"id":"web.incoming_webhook.invalid.app_error"}`, sinkIsWrong},
		{"mattermost", 400, `{"id":"web.incoming_webhook.general.app_error"}`, sinkIsWrong},
		{"mattermost", 400, `{"id":"web.incoming_webhook.decode.app_error"}`, eventIsWrong},

		{"discord", 200, `{"id":"1","content":"x"}`, delivered},
		{"discord", 400, `{"code":220001}`, sinkIsWrong},
		{"discord", 400, `{"code":10003}`, sinkIsWrong},
		{"discord", 400, `{"code":50035,"errors":{"thread_id":{"_errors":[]}}}`, sinkIsWrong},
		{"discord", 400, `{"webhook_id":["Value is not snowflake."]}`, sinkIsWrong},
		{"discord", 400, `{"code":50035,"errors":{"content":{"_errors":[]}}}`, eventIsWrong},
		{"discord", 403, `{"code":240000}`, eventIsWrong},

		{"teams", 200, "1", delivered},
		{"teams", 202, "", delivered},
		{"teams", 200, connector + "Microsoft Teams endpoint returned HTTP error 429 with ContextId 0", retryLater},
		{"teams", 200, "Microsoft Teams endpoint returned HTTP error 429", retryLater},
		{"teams", 200, connector + "Microsoft Teams endpoint returned HTTP error 403 with ContextId 0", sinkIsWrong},
		{"teams", 200, connector + "Microsoft Teams endpoint returned HTTP error 413 with ContextId 0", eventIsWrong},
		{"teams", 200, connector + "Error contacting Microsoft Teams endpoint", retryLater},
		{"teams", 400, `{"error":{"code":"WorkflowTriggerIsNotEnabled"}}`, sinkIsWrong},
		{"teams", 400, `{"error":{"code":"MissingApiVersionParameter"}}`, sinkIsWrong},
		{"teams", 400, `{"error":{"code":"InvalidRequestContent"}}`, eventIsWrong},

		{"telegram", 200, `{"ok":true}`, delivered},
		{"telegram", 400, telegram("chat not found"), sinkIsWrong},
		{"telegram", 400, telegram("chat_id is empty"), sinkIsWrong},
		{"telegram", 400, telegram("group chat was upgraded to a supergroup chat"), sinkIsWrong},
		{"telegram", 400, telegram("have no rights to send a message"), sinkIsWrong},
		{"telegram", 400, telegram("TOPIC_CLOSED"), sinkIsWrong},
		{"telegram", 400, telegram("PEER_ID_INVALID"), sinkIsWrong},
		{"telegram", 400, telegram("message is too long"), eventIsWrong},
		{"telegram", 400, telegram("can't parse entities: Unsupported start tag user"), eventIsWrong},
		{"telegram", 200, telegram("chat not found"), sinkIsWrong},
		{"telegram", 429, `{"ok":false,"error_code":429}`, retryLater},

		{"ntfy", 400, `{"code":40009,"http":400}`, sinkIsWrong},
		{"ntfy", 400, `{"code":40010,"http":400}`, sinkIsWrong},
		{"ntfy", 400, `{"code":40001,"http":400}`, sinkIsWrong},
		{"ntfy", 400, `{"code":40014,"http":400}`, eventIsWrong},

		{"pagerduty", 400, "Invalid routing key", sinkIsWrong},
		{"pagerduty", 400, `{"errors":["Length of 'routing_key' is incorrect (should be 32 characters)"]}`, sinkIsWrong},
		{"pagerduty", 400, `{"errors":["'payload.summary' is missing or blank"]}`, eventIsWrong},
		{"pagerduty", 400, `cannot take {"routing_key":"0"}`, eventIsWrong},

		{"alertmanager", 400, `"start time must be before end time"`, eventIsWrong},
		{"alertmanager", 400, "Client sent an HTTP request to an HTTPS server.", sinkIsWrong},

		{"template", 400, telegram("chat not found"), sinkIsWrong},
		{"template", 400, `{"code":40009}`, eventIsWrong},
		{"template", 200, "<html>thank you</html>", delivered},
		{"json", 400, telegram("chat not found"), eventIsWrong},
		{"json", 200, `{"ok":false}`, delivered},
		{"json", 400, "<center>The plain HTTP request was sent to HTTPS port</center>", sinkIsWrong},
	} {
		got := outcomeOfSend(t, c.format, "a line", c.status, c.body)
		if got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestAReplyThatQuotesTheLogCannotHoldUpTheQueue(t *testing.T) {
	const line = "client sent an HTTP request to an HTTPS server"
	got := outcomeOfSend(t, "json", line, http.StatusBadRequest, "cannot take: "+line)
	if got != eventIsWrong {
		t.Errorf("got %d", got)
	}
}

func TestDiscordIsAskedForAnAPIThatCountsInSeconds(t *testing.T) {
	for path, want := range map[string]string{
		"/api/webhooks/1/t":     "/api/v10/webhooks/1/t",
		"/api/v6/webhooks/1/t":  "/api/v10/webhooks/1/t",
		"/api/v10/webhooks/1/t": "/api/v10/webhooks/1/t",
		"/relay":                "/relay",
	} {
		r := testenv.StartReceiver(t)
		cfg := hook(r.URL + path + "?thread_id=7")
		cfg.Format = "discord"
		_, err := open(t, cfg).Send(t.Context(), encode(sample("a")))
		testenv.Check(t, err)
		got := r.Requests()[0].URL.String()
		if got != want+"?thread_id=7&wait=true" {
			t.Errorf("%s became %s", path, got)
		}
	}
	wait := retryAfter(http.Header{"Retry-After": {"2"}}, []byte(`{"retry_after": 1850}`))
	if wait != 2*time.Second {
		t.Errorf("the wait is %v", wait)
	}
}

func TestTeamsGetsAtMost25MessagesIn300Seconds(t *testing.T) {
	cfg := hook("http://127.0.0.1:1")
	cfg.Format = "teams"
	limits := open(t, cfg).Limits()
	if limits.Burst+int(300*time.Second/limits.Every) > 25 {
		t.Errorf("got %+v", limits)
	}
}
