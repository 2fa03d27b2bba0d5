package chat

import (
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func TestAReplyAboutTheSinkIsNotBlamedOnTheEvent(t *testing.T) {
	telegram := func(description string) string {
		return `{"ok":false,"error_code":400,"description":"Bad Request: ` + description + `"}`
	}
	const connector = "Webhook message delivery failed with error: "
	sinktest.CheckReplies(t, New, []sinktest.ReplyCase{
		{Format: "slack", Status: 200, Body: "ok", Want: post.Delivered},
		{Format: "slack", Status: 400, Body: "user_not_found", Want: post.SinkIsWrong},
		{Format: "slack", Status: 400, Body: "invalid_token", Want: post.SinkIsWrong},
		{Format: "slack", Status: 400, Body: "invalid_blocks", Want: post.EventIsWrong},
		{Format: "slack", Status: 200, Body: `{"ok":true}`, Want: post.Delivered},
		{Format: "slack", Status: 200, Body: `{"ok":false,"error":"not_authed"}`, Want: post.SinkIsWrong},
		{Format: "slack", Status: 200, Body: `{"ok":false,"error":"ratelimited"}`, Want: post.RetryLater},
		{Format: "slack", Status: 200, Body: `{"ok":false,"error":"msg_too_long"}`, Want: post.EventIsWrong},
		{Format: "slack", Status: 400, Body: `{"id":"web.incoming_webhook.invalid.app_error","status_code":400}`, Want: post.SinkIsWrong},
		{Format: "slack", Status: 400, Body: `{"code":220001}`, Want: post.SinkIsWrong},

		{Format: "mattermost", Status: 200, Body: "ok", Want: post.Delivered},
		{Format: "mattermost", Status: 200, Body: "<!DOCTYPE html><title>Mattermost</title>", Want: post.SinkIsWrong},
		{Format: "mattermost", Status: 400, Body: `{"id":"web.incoming_webhook.invalid.app_error"}`, Want: post.SinkIsWrong},
		{Format: "mattermost", Status: 400, Body: `{"id":"web.incoming_webhook.general.app_error"}`, Want: post.SinkIsWrong},
		{Format: "mattermost", Status: 400, Body: `{"id":"web.incoming_webhook.decode.app_error"}`, Want: post.EventIsWrong},

		{Format: "discord", Status: 200, Body: `{"id":"1","content":"x"}`, Want: post.Delivered},
		{Format: "discord", Status: 400, Body: `{"code":220001}`, Want: post.SinkIsWrong},
		{Format: "discord", Status: 400, Body: `{"code":10003}`, Want: post.SinkIsWrong},
		{Format: "discord", Status: 400, Body: `{"code":50035,"errors":{"thread_id":{"_errors":[]}}}`, Want: post.SinkIsWrong},
		{Format: "discord", Status: 400, Body: `{"webhook_id":["Value is not snowflake."]}`, Want: post.SinkIsWrong},
		{Format: "discord", Status: 400, Body: `{"code":50035,"errors":{"content":{"_errors":[]}}}`, Want: post.EventIsWrong},
		{Format: "discord", Status: 403, Body: `{"code":240000}`, Want: post.EventIsWrong},

		{Format: "teams", Status: 200, Body: "1", Want: post.Delivered},
		{Format: "teams", Status: 202, Body: "", Want: post.Delivered},
		{Format: "teams", Status: 200, Body: connector + "Microsoft Teams endpoint returned HTTP error 429 with ContextId 0", Want: post.RetryLater},
		{Format: "teams", Status: 200, Body: "Microsoft Teams endpoint returned HTTP error 429", Want: post.RetryLater},
		{Format: "teams", Status: 200, Body: connector + "Microsoft Teams endpoint returned HTTP error 403 with ContextId 0", Want: post.SinkIsWrong},
		{Format: "teams", Status: 200, Body: connector + "Microsoft Teams endpoint returned HTTP error 413 with ContextId 0", Want: post.EventIsWrong},
		{Format: "teams", Status: 200, Body: connector + "Error contacting Microsoft Teams endpoint", Want: post.RetryLater},
		{Format: "teams", Status: 400, Body: `{"error":{"code":"WorkflowTriggerIsNotEnabled"}}`, Want: post.SinkIsWrong},
		{Format: "teams", Status: 400, Body: `{"error":{"code":"MissingApiVersionParameter"}}`, Want: post.SinkIsWrong},
		{Format: "teams", Status: 400, Body: `{"error":{"code":"InvalidRequestContent"}}`, Want: post.EventIsWrong},

		{Format: "telegram", Status: 200, Body: `{"ok":true}`, Want: post.Delivered},
		{Format: "telegram", Status: 400, Body: telegram("chat not found"), Want: post.SinkIsWrong},
		{Format: "telegram", Status: 400, Body: telegram("chat_id is empty"), Want: post.SinkIsWrong},
		{Format: "telegram", Status: 400, Body: telegram("group chat was upgraded to a supergroup chat"), Want: post.SinkIsWrong},
		{Format: "telegram", Status: 400, Body: telegram("have no rights to send a message"), Want: post.SinkIsWrong},
		{Format: "telegram", Status: 400, Body: telegram("TOPIC_CLOSED"), Want: post.SinkIsWrong},
		{Format: "telegram", Status: 400, Body: telegram("PEER_ID_INVALID"), Want: post.SinkIsWrong},
		{Format: "telegram", Status: 400, Body: telegram("message is too long"), Want: post.EventIsWrong},
		{Format: "telegram", Status: 400, Body: telegram("can't parse entities: Unsupported start tag user"), Want: post.EventIsWrong},
		{Format: "telegram", Status: 200, Body: telegram("chat not found"), Want: post.SinkIsWrong},
		{Format: "telegram", Status: 429, Body: `{"ok":false,"error_code":429}`, Want: post.RetryLater},

		{Format: "ntfy", Status: 400, Body: `{"code":40009,"http":400}`, Want: post.SinkIsWrong},
		{Format: "ntfy", Status: 400, Body: `{"code":40010,"http":400}`, Want: post.SinkIsWrong},
		{Format: "ntfy", Status: 400, Body: `{"code":40001,"http":400}`, Want: post.SinkIsWrong},
		{Format: "ntfy", Status: 400, Body: `{"code":40014,"http":400}`, Want: post.EventIsWrong},
	})
}

func TestDiscordIsAskedForAnAPIThatCountsInSeconds(t *testing.T) {
	for path, want := range map[string]string{
		"/api/webhooks/1/t":     "/api/v10/webhooks/1/t",
		"/api/v6/webhooks/1/t":  "/api/v10/webhooks/1/t",
		"/api/v10/webhooks/1/t": "/api/v10/webhooks/1/t",
		"/relay":                "/relay",
	} {
		r := testenv.StartReceiver(t)
		cfg := sinktest.Webhook(r.URL + path + "?thread_id=7")
		cfg.Format = "discord"
		_, err := sinktest.Open(t, New, cfg).Send(t.Context(), sinktest.Encode(sinktest.Event("a")))
		testenv.Check(t, err)
		got := r.Requests()[0].URL.String()
		if got != want+"?thread_id=7&wait=true" {
			t.Errorf("%s became %s", path, got)
		}
	}
}

func TestTeamsGetsAtMost25MessagesIn300Seconds(t *testing.T) {
	cfg := sinktest.Webhook("http://127.0.0.1:1")
	cfg.Format = "teams"
	limits := sinktest.Open(t, New, cfg).Limits()
	if limits.Burst+int(300*time.Second/limits.Every) > 25 {
		t.Errorf("got %+v", limits)
	}
}
