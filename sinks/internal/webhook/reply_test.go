package webhook

import (
	"net/http"
	"testing"

	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func TestAReplyAboutTheSinkIsNotBlamedOnTheEvent(t *testing.T) {
	telegram := func(description string) string {
		return `{"ok":false,"error_code":400,"description":"Bad Request: ` + description + `"}`
	}
	sinktest.CheckReplies(t, New, []sinktest.ReplyCase{
		{Format: "template", Status: 400, Body: telegram("chat not found"), Want: post.SinkIsWrong},
		{Format: "template", Status: 400, Body: `{"code":40009}`, Want: post.EventIsWrong},
		{Format: "template", Status: 200, Body: "<html>thank you</html>", Want: post.Delivered},

		{Format: "json", Status: 400, Body: telegram("chat not found"), Want: post.EventIsWrong},
		{Format: "json", Status: 200, Body: `{"ok":false}`, Want: post.Delivered},
		{Format: "json", Status: 400, Body: "<center>The plain HTTP request was sent to HTTPS port</center>", Want: post.SinkIsWrong},
	})
}

func TestAReplyThatQuotesTheLogCannotHoldUpTheQueue(t *testing.T) {
	const line = "client sent an HTTP request to an HTTPS server"
	got := sinktest.OutcomeOfSend(t, New, "json", line, http.StatusBadRequest, "cannot take: "+line)
	if got != post.EventIsWrong {
		t.Errorf("got %d", got)
	}
}
